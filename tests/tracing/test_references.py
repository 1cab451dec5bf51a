import pytest

from references import INSTANTS, check_instants, check_year


@pytest.mark.parametrize("name", INSTANTS)
def test_instants_agree_with_radiance(name):
    check_instants(name, "cpu")


def test_the_year_agrees_with_radiance():
    check_year("cpu")


@pytest.mark.gpu
@pytest.mark.parametrize("name", [*INSTANTS, "annual_sheds"])
def test_a_real_card_agrees_with_radiance(name):
    from raysim.backends.cards import list_cards
    from raysim.backends.interface import GpuError

    try:
        list_cards()
    except GpuError as error:
        if error.no_gpu:  # any other fault, even a missing package, is a failure
            pytest.skip("there is no CUDA card")
        raise
    check_year("cuda") if name == "annual_sheds" else check_instants(name, "cuda")
