import pickle

import pytest

import congruo
from congruo.errors import Argument
from congruo_service.cli.advice import in_flags


def test_advice_is_a_keyword_in_the_library_and_a_flag_in_the_command(tmp_path):
    path = tmp_path / "--skip 1.csv"
    path.write_text("n,x,y\n#7,1,2\nb,3,4\n")
    with pytest.raises(congruo.Error) as caught:
        congruo.sign(congruo.read(path))
    error = pickle.loads(pickle.dumps(caught.value))
    assert error.arguments == [Argument("comment", "#"), Argument("comment", "none")]
    assert error.message.endswith("pass comment='#' or comment='none'")
    assert in_flags(error).message.endswith("pass --comment '#' or --comment none")
