import numpy as np
import pytest
from sklearn.metrics import cohen_kappa_score

from tremorwatch.events.agreement import NO_ANSWER, Agreement

TABLE_A2 = Agreement(np.array([[111, 17, 3, 30], [16, 139, 2, 4], [5, 0, 42, 2], [26, 21, 3, 111]]))


def test_table_a2_of_the_paper():
    assert (TABLE_A2.accuracy, TABLE_A2.chance) == pytest.approx((0.758, 0.283), abs=5e-4)
    assert (TABLE_A2.kappa, TABLE_A2.standard_error) == pytest.approx((0.662, 0.026), abs=5e-4)
    assert TABLE_A2.interval == pytest.approx((0.61, 0.71), abs=5e-3)


def test_the_indices_of_one_class():
    assert TABLE_A2.indices(2) == pytest.approx((42 / 49, 475 / 483, 517 / 532, 15 / 532))


def test_no_answer_counts_as_scikit_learn_counts_another_class():
    rng = np.random.default_rng(0)
    truth = rng.integers(0, 3, 200)
    answers = np.where(rng.random(200) < 0.6, truth, rng.integers(NO_ANSWER, 3, 200))
    assert Agreement.between(truth, answers, 3).kappa == pytest.approx(cohen_kappa_score(truth, answers))
