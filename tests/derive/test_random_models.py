import pytest
from derive import agreement
from derive.generator import random_model


@pytest.mark.parametrize("seed", range(8))
def test_results_near_the_disease_free_point(seed):
    model, infected = random_model(seed)
    assert set(model.infected) == infected
    agreement.check_jacobian(model)
    agreement.check_r0(model)
    agreement.check_stability(model)
    assert agreement.check_threshold(model)
    agreement.check_threshold(model, "mu")
    agreement.check_equilibria(model, starts=4)


@pytest.mark.parametrize("seed", [0, 1, 2, 4, 6, 12, 13, 15, 16, 17])  # most others have a long equation, or none
def test_the_endemic_equation(seed):
    agreement.check_endemic(random_model(seed)[0])
