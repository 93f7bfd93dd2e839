"""A Griffe extension: the reference shows each public name as `help` does.

The source alone would mislead. A sweep's link settings join its signature on import, and a
dataclass's defaults stand inside calls of `setting`.
"""

import inspect

import griffe

import fastpqnd

_KINDS = {
    inspect.Parameter.POSITIONAL_ONLY: griffe.ParameterKind.positional_only,
    inspect.Parameter.POSITIONAL_OR_KEYWORD: griffe.ParameterKind.positional_or_keyword,
    inspect.Parameter.VAR_POSITIONAL: griffe.ParameterKind.var_positional,
    inspect.Parameter.KEYWORD_ONLY: griffe.ParameterKind.keyword_only,
    inspect.Parameter.VAR_KEYWORD: griffe.ParameterKind.var_keyword,
}


class LiveObjects(griffe.Extension):
    def on_package(self, *, pkg, **_):
        for name in fastpqnd.__all__:
            live, read = getattr(fastpqnd, name), pkg[name].final_target
            read.docstring.value = inspect.getdoc(live)
            if read.is_class:
                read.set_member("__init__", griffe.Function("__init__", parent=read))
                _show_signature(read["__init__"], live.__init__)
            else:
                _show_signature(read, live)


def _show_signature(function, live):
    """Without the annotations, which name private types. The docstring says what each one takes."""
    parameters = inspect.signature(live).parameters.values()
    function.parameters = griffe.Parameters(*map(_parameter, parameters))
    function.returns = None


def _parameter(live):
    default = None if live.default is live.empty else repr(live.default)
    return griffe.Parameter(live.name, kind=_KINDS[live.kind], default=default)
