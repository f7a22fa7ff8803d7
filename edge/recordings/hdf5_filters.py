"""Reads HDF5 datasets whose compression is a plug-in, such as Blosc, or says which one is missing."""

from __future__ import annotations

import importlib
import logging
from contextlib import suppress

import h5py
import numpy as np

from edge.errors import InputError

_log = logging.getLogger(__name__)
# By the numbers that the HDF Group has registered. A file need not hold its filters' names.
_LOSSLESS = {307: "bzip2", 32001: "Blosc", 32004: "LZ4", 32008: "Bitshuffle", 32015: "Zstandard", 32026: "Blosc2"}
_MAYBE_LOSSY = {32013: "ZFP", 32017: "SZ", 32018: "FCIDECOMP", 32024: "SZ3", 32028: "SPERR", 32033: "HTJ2K"}
_IN_HDF5PLUGIN = _LOSSLESS | _MAYBE_LOSSY


def _filters(dataset: h5py.Dataset) -> dict[int, str]:
    """The names of the dataset's filters, by their numbers."""
    settings = dataset.id.get_create_plist()
    stored = (settings.get_filter(index) for index in range(settings.get_nfilters()))
    return {
        number: _IN_HDF5PLUGIN.get(number) or name.decode(errors="replace").partition(";")[0][:40]
        for number, _, _, name in stored
    }


def _missing(dataset: h5py.Dataset) -> dict[int, str]:
    return {number: name for number, name in _filters(dataset).items() if not h5py.h5z.filter_avail(number)}


def _refusal(dataset: h5py.Dataset, missing: dict[int, str]) -> InputError:
    names = " and ".join(f"{name or 'a plug-in'} (filter {number})" for number, name in missing.items())
    install = (
        "add it with `pip install hdf5plugin`"
        if missing.keys() <= _IN_HDF5PLUGIN.keys()
        else "name the folder of its plug-in in HDF5_PLUGIN_PATH"
    )
    return InputError(
        f"{dataset.name.strip('/')} is compressed with {names}, which is not installed; {install}, "
        "or save the file again with gzip or without compression"
    )


def values_of(dataset: h5py.Dataset, selection: tuple[slice, ...] = ()) -> np.ndarray:
    """A missing filter is no reason to refuse beforehand: a writer may have left it out of every chunk."""
    try:
        return np.asarray(dataset[selection])
    except OSError:
        if not _missing(dataset):
            raise
    with suppress(ImportError):  # it is optional, since it takes 190 MB
        importlib.import_module("hdf5plugin")  # which registers its filters
    if missing := _missing(dataset):
        raise _refusal(dataset, missing)
    return np.asarray(dataset[selection])


def warn_of_loss(frames: h5py.Dataset) -> None:
    for number, name in _filters(frames).items():
        if number in _MAYBE_LOSSY:
            _log.warning("the frames are compressed with %s, which can be lossy and so hide a faint defect", name)
