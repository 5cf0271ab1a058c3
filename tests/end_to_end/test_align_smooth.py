"""The default map of `align` takes out batch effects that are known, and harms nothing else."""
import numpy as np
import pytest

import wbary


def error(found, rows):
    """In spreads, and whatever the common frame is."""
    rows = np.concatenate(rows)
    gaps = (found.aligned - np.nanmean(found.aligned, 0)) / np.nanstd(found.aligned, 0) - (
        rows - rows.mean(0)) / rows.std(0)
    return np.sqrt(np.nanmean(gaps ** 2))


@pytest.mark.parametrize("sizes, columns", [((300,) * 3, 50), ((30, 300), 20), ((40, 40), 300)])
def test_groups_that_are_alike_are_left_alike(sizes, columns):
    random = np.random.RandomState(0)
    rows = [random.randn(size, columns) for size in sizes]
    found = wbary.align(rows, axes="point,coordinate")
    for k, own in enumerate(rows):
        moved = found.aligned[found["groups"] == k]
        assert moved.std(0).mean() == pytest.approx(own.std(0).mean(), .05)
        assert (moved - own).std(0).mean() < .1


def test_a_columns_unit_does_not_matter():
    random = np.random.RandomState(1)
    rows = [random.normal([40 + k, 5e4 + 9e3 * k], [12, 2e4], (400, 2)) for k in range(3)]
    found = wbary.align(rows)
    assert np.corrcoef(found.aligned[:400, 0], rows[0][:, 0])[0, 1] > .995
    assert np.allclose(wbary.align([each / [1, 1024] for each in rows]).aligned * [1, 1024],
                       found.aligned)


@pytest.mark.parametrize("columns", [2, 10, 50])
def test_a_stretch_and_a_shift_are_undone_for_new_rows_too(columns):
    random = np.random.RandomState(2)
    scales, shifts = random.uniform(.5, 2, (3, 1, columns)), random.randn(3, 1, columns)
    rows, new = random.randn(2, 3, 1000, columns)
    fit = wbary.align(list(rows * scales + shifts))
    assert error(fit, rows) < .09
    assert error(wbary.align(list(new * scales + shifts), using=fit, by_position=True), new) < .09
    assert np.array_equal(wbary.align(list(rows * scales + shifts), using=fit).aligned, fit.aligned)


def test_a_bend_is_undone():
    rows = np.random.RandomState(3).randn(2, 1500, 2)
    groups = [rows[0], np.c_[np.exp(.6 * rows[1, :, 0]), rows[1, :, 1]]]
    found = wbary.align(groups, weights=[1, 0])
    assert np.array_equal(found.aligned[:1500], rows[0]) and error(found, rows) < .13


@pytest.mark.parametrize("method", ["smooth", "exact"])
def test_a_large_reference_stays_and_the_lower_bound_holds(method):
    rows = np.random.RandomState(4).randn(4500, 2)
    assert np.array_equal(wbary.align([rows, rows[:200] + 3], weights=[1, 0],
                                      method=method).aligned[:4500], rows)
    assert wbary.align([rows, rows[::-1] + 2], method=method).cost_lower_bound <= 2 + 1e-9


def test_unlike_shares_are_kept_if_it_is_told_so(app):
    random = np.random.RandomState(5)
    rows = [random.randn(500, 3) + [7, 0, 0] * (np.arange(500) < count)[:, None]
            for count in (100, 400)]
    np.save("in.npy", [rows[0] + 1, rows[1] - 1])
    found = app.solve("align in.npy --unbalanced 1")
    assert np.array_equal(app.solve("align in.npy --unbalanced 1", 2)["aligned"], found["aligned"])
    assert error(wbary.load("out.h5"), rows) < .1 < .4 < error(wbary.align("in.npy"), rows)
    app.refuses("align in.npy --unbalanced 1 --method exact", "smooth")


def test_a_row_with_a_gap_is_aligned_in_its_other_columns():
    rows = np.random.RandomState(6).randn(2, 300, 3)
    groups = rows + [[[5]], [[-5]]]
    groups[:, ::7, 1] = np.nan
    found = wbary.align(list(groups), missing="zero")
    assert np.array_equal(np.isnan(found.aligned), np.isnan(groups).reshape(-1, 3))
    assert error(found, rows) < .1


@pytest.mark.parametrize("method", ["smooth", "exact"])
def test_a_nearly_constant_column_sends_no_row_far(method):
    random = np.random.RandomState(7)
    groups = [random.randn(200, 2) * [1, spread] for spread in (1e-8, 1)]
    fit = wbary.align(groups, method=method)
    new = wbary.align([np.array([[0, -1.], [1, 1]])] * 2, using=fit, by_position=True)
    assert abs(new.aligned).max() < 10


def test_a_constant_column_stays_so():
    rows = np.random.RandomState(8).randn(2, 10, 6)
    rows[..., 3] = 1e4
    assert np.ptp(wbary.align(list(rows), columns="0:6").aligned[:, 3]) == 0


@pytest.mark.parametrize("method", ["smooth", "exact"])
def test_rain_stays_positive(method):
    random = np.random.RandomState(9)
    groups = [random.exponential(scale, (300, 2)) * (random.rand(300, 2) < wet)
              for scale, wet in ((1, .3), (5, .95))]
    fit = wbary.align([each[:200] for each in groups], method=method)
    assert fit.aligned.min() >= 0
    assert wbary.align(groups, using=fit, by_position=True).aligned.min() >= 0
