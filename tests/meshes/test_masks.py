import gzip

import nibabel
import numpy as np
import pytest

from csplines.errors import InputError
from csplines.meshes.masks import read_mask

KEPT = np.array([1, 0, 1, 1, 0, 1], dtype=bool)
LABEL = "#!ascii label , from subject a\n4\n" + "".join(
    f"{vertex} -1.25 2.5 3.0 0.0\n" for vertex in (5, 0, 2, 3)
)


def gifti(*columns, intent="none", **meta):
    kind = np.int32 if intent == "label" else np.float32
    arrays = [nibabel.gifti.GiftiDataArray(np.array(c, kind), intent) for c in columns]
    return nibabel.GiftiImage(darrays=arrays, meta=nibabel.gifti.GiftiMetaData(meta)).to_bytes()


def read(folder, data):
    (folder / "mask").write_bytes(data.encode() if isinstance(data, str) else data)
    return read_mask(folder / "mask", 6, "CortexLeft")


MASKS = {
    "column": "1\n0\n1\n1\n0\n1\n",
    "row": "1,0,1,1,0,1",
    "floats": "1.0e+00\nnan\n1.0e+00\n1.0e+00\n0.0e+00\n1.0e+00\n",
    "bytes": "255 0 255 255 0 255",
    "titles": 'Left side\n\n"cortex"\nTRUE\nFALSE\nTRUE\nTRUE\nFALSE\nTRUE\n',
    "pandas": ",0\n0,True\n1,False\n2,True\n3,True\n4,False\n5,True\n",
    "windows": "1\r\n0\r\n1\r\n1\r\n0\r\n1\r\n".encode("utf-16"),
    "label": LABEL,
    "gzip": gzip.compress(LABEL.encode()),
    "gifti": gifti(KEPT, AnatomicalStructurePrimary="CortexLeft"),
    "atlas": gifti([3, 0, 7, 1, -1, 3], intent="label"),
}


@pytest.mark.parametrize("kind", MASKS)
def test_masks_as_people_save_them(tmp_path, kind):
    mask = read(tmp_path, MASKS[kind])
    assert mask.dtype == bool and np.array_equal(mask, KEPT)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ("", "empty"),
        ("0\n2\n3\n5\n", "4 values, but the mesh has 6"),
        ("0\n1\n2\n3\n4\n5\n", "no mask"),
        ("1\n0\nyes\n1\n0\n1\n", "Line 3"),
        ("1 0 1\n1 0 1\n", "Line 1"),
        (LABEL.replace("\n5 ", "\n6 "), "Line 3.*none of the mesh's 6"),
        (LABEL.replace("\n4\n", "\n5\n"), "cut off"),
        (gifti([2.5, 0, 2.1, 3, 0, 1]), "no mask"),
        (gifti(KEPT, KEPT), "one data array"),
        (gifti(KEPT, AnatomicalStructurePrimary="CortexRight"), "CortexRight.*CortexLeft"),
        (b"\xff\xff\xff\0\0\0\6", "binary"),
    ],
    ids=range(11),
)
def test_what_is_no_mask_for_this_mesh_is_refused(tmp_path, data, cause):
    with pytest.raises(InputError, match=f"mask: .*{cause}"):
        read(tmp_path, data)
