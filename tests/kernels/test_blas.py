"""SciPy's BLAS is called with integers of the width that it declares, or is refused."""

import ctypes
import sys

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.linalg import cython_blas

from trendaccessor._kernels import algebra

ARGUMENTS = {"dgemm": "cciiiddididdi", "dsyrk": "cciiddiddi"}
POINTER, TEXT, OBJECT = ctypes.c_void_p, ctypes.c_char_p, ctypes.py_object
new_capsule = ctypes.PYFUNCTYPE(OBJECT, POINTER, TEXT, POINTER)(("PyCapsule_New", ctypes.pythonapi))
name_of = ctypes.PYFUNCTYPE(TEXT, OBJECT)(("PyCapsule_GetName", ctypes.pythonapi))
pointer_of = ctypes.PYFUNCTYPE(POINTER, OBJECT, TEXT)(("PyCapsule_GetPointer", ctypes.pythonapi))


def factor():
    root = np.random.default_rng(0).normal(size=(30, 40))
    panel, rest = np.asfortranarray((root @ root.T)[:, :20]), np.zeros((10, 10), order="F")
    algebra._probe_cholesky(panel, np.zeros(20), rest, True)
    return np.append(np.tril(panel), rest)


def signature(name, integer, real="double"):
    types = {"c": "char", "d": real, "i": integer}
    return f"void ({', '.join(types[letter] + ' *' for letter in ARGUMENTS[name])})"


@pytest.fixture
def mock_blas(monkeypatch):
    """Replace a routine by one that reads integers of a given type and passes them on to SciPy.

    The replacement returns the list in which it records the integers of each call.
    """
    alive = []

    def replace(name, declared, integer=ctypes.c_int64):
        capsule, calls = cython_blas.__pyx_capi__[name], []
        prototype = ctypes.CFUNCTYPE(None, *[POINTER] * len(ARGUMENTS[name]))
        real = prototype(pointer_of(capsule, name_of(capsule)))

        def routine(*pointers):
            places = [k for k, letter in enumerate(ARGUMENTS[name]) if letter == "i"]
            read = {k: integer.from_address(pointers[k]).value for k in places}
            calls.append(list(read.values()))
            passed = {k: ctypes.byref(ctypes.c_ssize_t(value)) for k, value in read.items()}
            real(*(passed.get(k, pointer) for k, pointer in enumerate(pointers)))

        callback, text = prototype(routine), declared.encode()
        alive.append((callback, text))
        mock = new_capsule(ctypes.cast(callback, POINTER), text, None)
        monkeypatch.setitem(cython_blas.__pyx_capi__, name, mock)
        return calls

    yield replace
    monkeypatch.undo()
    factor()  # The kernel must not keep pointers to the mocks.


@pytest.mark.skipif(sys.byteorder == "big", reason="the mock passes on wide integers")
@pytest.mark.parametrize(
    ("declared", "integer"),
    [
        ("int", ctypes.c_int32),
        ("int64_t", ctypes.c_int64),
        ("npy_int64", ctypes.c_int64),
        ("PY_LONG_LONG", ctypes.c_int64),
        ("__pyx_t_5scipy_6linalg_11cython_blas_blas_int", ctypes.c_int32),
        ("__pyx_t_5scipy_6linalg_11cython_blas_blas_int", ctypes.c_int64),
    ],
)
def test_either_width_of_integer_gives_the_same_factor(mock_blas, declared, integer):
    expected = factor()
    gemm, syrk = (mock_blas(name, signature(name, declared), integer) for name in ARGUMENTS)
    assert_array_equal(factor(), expected)
    assert gemm == [[22, 12, 8, 30, 30, 30], [14, 4, 8, 30, 30, 30]]
    assert syrk == [[10, 20, 30, 10]]


@pytest.mark.parametrize("name", ARGUMENTS)
@pytest.mark.parametrize("fault", ["integer", "real", "count", "mixed"])
def test_an_unknown_signature_is_refused(mock_blas, name, fault):
    declared = {
        "integer": signature(name, "short"),
        "real": signature(name, "int", "float"),
        "count": signature(name, "int").replace(")", ", size_t)"),
        "mixed": signature(name, "int").replace("int *)", "int64_t *)"),
    }[fault]
    calls = mock_blas(name, declared)
    with pytest.raises(ImportError, match=f"SciPy declares the BLAS routine {name} .* install"):
        factor()
    assert not calls


def test_routines_of_different_widths_are_refused(mock_blas):
    mock_blas("dgemm", signature("dgemm", "int"))
    mock_blas("dsyrk", signature("dsyrk", "int64_t"))
    with pytest.raises(ImportError, match="differ in their integer type; reinstall"):
        factor()
