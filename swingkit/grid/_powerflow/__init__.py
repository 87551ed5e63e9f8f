"""The power flow.

`_solve` has `power_flow`. It turns the case into arrays (`_network`), chooses initial voltages
(`_start`), runs Newton's method (`_newton`) and returns a `PowerFlow` (`_result`). `_stored`
compares that with the solution in the file.
"""
