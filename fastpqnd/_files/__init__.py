"""Reading and writing files: MATLAB's, NumPy's and spreadsheets'."""
