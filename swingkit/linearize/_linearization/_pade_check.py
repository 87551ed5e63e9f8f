"""Warns where the Pade approximation of a delay may give the wrong verdict on stability."""

import contextlib
import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from swingkit._arrays import Array
from swingkit._errors import SolveError, quietly, warn
from swingkit._names import Names
from swingkit.compile._internal import Topic, model_of
from swingkit.linearize._core._pade import HIGHEST_ORDER, pade
from swingkit.linearize._linearization._signals import Linearization
from swingkit.linearize._model._model import LinearModel

_MOST_COMPARED = 500  # states; the comparison of two orders solves two dense eigenproblems
_PER_DECADE = 16  # frequencies at which the loop gain of a larger model is read
_SHARP = 0.1  # the peak of a mode with less damping is narrower than their spacing
_FLANK = 0.01  # a peak of 1 is higher at the nearest of them, if its damping is above 0.1 %


def check_pade(
    signals: Linearization, model: LinearModel, build: Callable[[Linearization], LinearModel]
) -> None:
    """`model` is what `build` makes of `signals`."""
    delays = len(model_of(signals.point.system).tables[Topic.DELAY])
    if not (added := delays * (HIGHEST_ORDER - signals.pade_order)):
        return
    if len(model.states) + added > _MOST_COMPARED:
        # No continuous form, or a pole on the axis, which the model's own verdict shows.
        with contextlib.suppress(SolveError):
            _check_loop_gain(signals)
        return
    with quietly():
        is_stable = build(replace(signals, pade_order=HIGHEST_ORDER)).modes().is_stable
        agrees = is_stable == model.modes().is_stable
    if not agrees:
        warn(
            f"The Pade approximation of order {signals.pade_order} does not hold for these delays: "
            f"with order {HIGHEST_ORDER}, the system is {'stable' if is_stable else 'UNSTABLE'}. "
            "Raise pade_order."
        )


def _check_loop_gain(signals: Linearization) -> None:
    """The small-gain theorem, applied to the error of the approximation.

    Let T be the response of the delays' inputs to a disturbance of their outputs, and let the
    diagonal matrix E hold |exp(-s delay) - P(s)|. If the spectral radius of |T| E is below 1 at all
    frequencies, the exact delays leave the number of growing modes as it is. P is an all-pass, so
    |T| = |S - I|, where S is the response of the delays' outputs.
    """
    model, form = model_of(signals.point.system), signals.numeric.descriptor
    delays = model.table(Topic.DELAY, signals.tapped._vector)[0]
    count, names = len(delays), Names(form.algebraics[-len(delays) :])
    size = form.A.shape[0]
    delayed = sp.eye_array(size, count, k=count - size, format="csc")
    loop = replace(
        form, B=delayed, C=delayed.T, D=np.zeros((count, count)), inputs=names, outputs=names
    )
    around = LinearModel.from_descriptor(loop)

    def radii_at(omega: Array) -> Array:
        phases = np.outer(omega, delays)
        approximate = pade(1.0, signals.pade_order).at(1j * phases.ravel())
        errors = abs(np.exp(-1j * phases) - approximate.reshape(phases.shape))
        response = around.frequency_response(omega / math.tau).array
        gains = abs(response - np.eye(count)) * errors[:, None, :]
        return np.asarray(abs(np.linalg.eigvals(gains)).max(axis=1))

    # Below this range the error is negligible, and above it the loop gain has no room to return.
    low, high = 0.1 * signals.pade_order / delays.max(), 30 * signals.pade_order / delays.min()
    omega = np.geomspace(low, high, math.ceil(_PER_DECADE * math.log10(high / low)))
    radii = radii_at(omega)
    if _FLANK < radii.max() < 1:  # a sharp peak may lie between two frequencies, at a mode
        modes = signals.numeric.modes().filter(oscillatory=True)
        if peaks := [mode.imag for mode in modes if abs(mode.damping) < _SHARP]:
            omega, radii = np.r_[omega, peaks], np.r_[radii, radii_at(np.array(peaks))]
    if radii.max() >= 1:
        warn(
            f"The Pade approximation of order {signals.pade_order} may give the wrong verdict on "
            f"stability: it does not hold at {omega[radii.argmax()] / math.tau:.3g} Hz, where a "
            "loop through a delay still has gain. Raise pade_order."
        )
