import inspect
import re

import pytest

import fieldfit

FUNCTIONS = [name for name in fieldfit.__all__ if inspect.isfunction(getattr(fieldfit, name))]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_public_function_documents_its_parameters_and_result(name):
    function = getattr(fieldfit, name)
    parameters, _, returns = inspect.getdoc(function).partition("Returns\n-------\n")
    entries = re.findall(r"^([\w, ]+) : \S", parameters, re.MULTILINE)
    documented = {parameter for entry in entries for parameter in entry.split(", ")}
    assert documented == set(inspect.signature(function).parameters)
    assert returns
