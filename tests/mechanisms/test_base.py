import pytest

import ceri_verify as cv


def test_a_misspelt_keyword_gets_the_nearest_real_one():
    with pytest.raises(TypeError, match="did you mean 'promises'"):
        cv.Mechanism("mine", "", print, promise=())
    with pytest.raises(TypeError, match="did you mean 'ordinal'"):
        cv.Traits(ordnal=True)
    with pytest.raises(TypeError, match="expected one of 'pure', "):
        cv.Traits(anonymous=True)
