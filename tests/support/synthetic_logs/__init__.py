"""Made-up logs whose true parameters are known. A log is `Samples`, or a DataFrame with `time` in Unix s.

`steady` (exact), `stepped` (noisy), `outdoor` (whole days), `dynamic` and `lab_log` make them from `parts`
and `sky`. `files` writes them with their setups, and `analysis` runs the product on them.
"""
