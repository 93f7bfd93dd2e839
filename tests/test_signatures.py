import inspect

import fastpqnd as fp


def test_every_public_signature_reads_as_it_was_typed():
    public = [getattr(fp, name) for name in fp.__all__ if name != "InputError"]
    for each in filter(callable, [*public, fp.Link.draw]):
        shown = str(inspect.signature(each))
        assert not any(word in shown for word in ("_Supports", "numpy._", "fastpqnd._", ": '")), (
            shown
        )
    assert "received: ArrayLike" in str(inspect.signature(fp.detect))
