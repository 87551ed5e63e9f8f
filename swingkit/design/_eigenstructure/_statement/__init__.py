"""The statement of one design problem, which all optimizers share.

_problem           the data of one problem, its objectives, and the checks of a compensator
_margins           measures the disk and delay margins exactly
_plants            the plants with their filters and washout, reduced if they are large
_region            the region of the complex plane in which the other modes must stay
_compensator_form  the coefficients of the compensator, which are the variables of the search
"""
