"""Writes the fixtures beside it with numpy, the independent oracle of the readers."""
import os
import numpy as np

os.chdir(os.path.dirname(os.path.abspath(__file__)))
count = np.arange(12).reshape(2, 3, 2)


def sample(dtype):
    values = {"b": count % 3 == 0, "u": count * 20, "i": count * 20 - 100,
              "f": count / 4 - 1, "c": count / 4 - 1 + 1j * count}[np.dtype(dtype).kind]
    return values.astype(dtype)


np.save("clean.npy", sample("<f8"))
np.save("complex.npy", sample("<c8"))
np.save("fortran_big_endian.npy", np.asfortranarray(sample(">f4")))
for major in 2, 3:
    with open(f"version_{major}.npy", "wb") as file:
        np.lib.format.write_array(file, sample("<f2"), version=(major, 0))
np.save("structured.npy", np.zeros(2, [("x", "f4"), ("y", "i4")]))
np.save("objects.npy", np.array([None, 1], object))
np.savez("stored.npz", speed=sample("<f4"))
codes = "b1 i1 i2 i4 i8 u1 u2 u4 u8 f2 f4 f8 c8 c16".split()
np.savez_compressed("every_type.npz",
                    **{f"{code}_little": sample("<" + code) for code in codes},
                    **{f"{code}_big": np.asfortranarray(sample(">" + code)) for code in codes})
