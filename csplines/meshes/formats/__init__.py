"""One parser a file format. Each ``parse`` turns bytes into vertices (n, 3) and ``Polygons``.

VTK's readers for OBJ, PLY, STL and legacy VTK renumber vertices, round them to float32 or accept
a cut-off file, so those formats are parsed here. VTP goes through pyvista, and GIfTI through
nibabel.
"""
