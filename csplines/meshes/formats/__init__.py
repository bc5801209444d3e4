"""One parser a file format. Each ``parse`` turns bytes into a ``RawMesh``.

GIfTI and FreeSurfer's quadrangles go through nibabel. VTK's readers renumber vertices, round them
to float32, accept a cut-off file or abort the process on a damaged one, so the other formats are
parsed here.
"""
