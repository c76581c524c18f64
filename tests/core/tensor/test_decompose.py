"""`pelorus decompose` on files that NumPy itself writes. Usage: test_decompose.py PROGRAM"""

import io
import json
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

import numpy as np


def compose(a, c):
    return np.einsum("mir,njr,mntr->mnijt", a, a.conj(), c)


def problem(sensors=3, rank=5, slices=9, real=False, symmetric=True):
    rng = np.random.default_rng(0)

    def draw(*shape):
        return rng.standard_normal(shape) + (0 if real else 1j * rng.standard_normal(shape))

    a, c = draw(3, sensors, rank), draw(3, 3, slices, rank)
    return a, compose(a, c + c.transpose(1, 0, 2, 3).conj() if symmetric else c)


def encoded(array, version=None):
    buffer = io.BytesIO()
    np.lib.format.write_array(buffer, np.asanyarray(array), version)
    return buffer.getvalue()


class Decompose(unittest.TestCase):
    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))

    def run_on(self, data, *options, source="in.npy", out="out.npy"):
        data = data if isinstance(data, bytes) else encoded(data)
        (self.folder / "in.npy").write_bytes(data)
        return subprocess.run([PROGRAM, "decompose", source, "--out", out, *options], cwd=self.folder,
                              input=data, capture_output=True, timeout=300)

    def solve(self, truth, data, *options, miss=1e-9, **where):
        result = self.run_on(data, *options, **where)
        self.assertEqual(result.returncode, 0, result.stderr)
        found = np.load(self.folder / "out.npy")
        self.assertEqual((found.shape, found.dtype), (truth.shape, np.complex128))
        unit = truth / np.linalg.norm(truth, axis=1, keepdims=True)
        # The same column must match in every set.
        cosines = abs(np.einsum("mir,mis->mrs", unit.conj(), found)).min(0)
        np.testing.assert_allclose(cosines.max(1), 1, atol=miss)
        return json.loads(result.stdout)

    def refuse(self, data, words, *options, **where):
        result = self.run_on(data, *(options or ("--rank", "2")), **where)
        self.assertEqual(result.returncode, 2, result.stderr)
        self.assertIn(words, result.stderr.decode())
        self.assertEqual([path.name for path in self.folder.iterdir()], ["in.npy"])

    def test_every_layout_and_type(self):
        for real, types in [(False, ["<c16", ">c16", "<c8", ">c8"]), (True, ["<f8", ">f8", "<f4", ">f4"])]:
            truth, tensors = problem(4, 6, real=real)
            for dtype in types:
                for order in "CF":
                    with self.subTest(dtype=dtype, order=order):
                        summary = self.solve(truth, tensors.astype(dtype, order), "--rank", "6")
                        self.assertTrue(summary["symmetric"] and summary["unique"])

    def test_later_format_versions_and_standard_input(self):
        truth, tensors = problem()
        self.solve(truth, encoded(tensors, (2, 0)), "--rank", "5")
        self.solve(truth, encoded(tensors, (3, 0)), "--rank", "5", source="-")

    def test_every_method(self):
        truth, tensors = problem()
        noisy = tensors + 1e-3 * np.random.default_rng(1).standard_normal(tensors.shape)
        errors = {}
        for method in ["alg", "als", "nls", "qn"]:
            summary = self.solve(truth, noisy, "--rank", "5", "--method", method, miss=1e-4)
            errors[method] = summary["relative_error"]
        np.testing.assert_allclose([errors["nls"], errors["qn"]], errors["als"], rtol=1e-3)
        self.assertLess(errors["als"], errors["alg"])

    def test_profiles_rebuild_the_tensors_with_and_without_symmetry(self):
        for symmetric, slices in [(True, 8), (False, 4)]:
            truth, tensors = problem(4, 6, slices, symmetric=symmetric)
            summary = self.solve(truth, tensors, "--rank", "auto", "--profiles", "c.npy")
            self.assertEqual((summary["rank"], summary["symmetric"]), (6, symmetric))
            rebuilt = compose(np.load(self.folder / "out.npy"), np.load(self.folder / "c.npy"))
            np.testing.assert_allclose(rebuilt, tensors, atol=1e-8)

    def test_zero_tensors_count_as_left_out(self):
        truth, tensors = problem()
        tensors[0, 2] = tensors[2, 0] = tensors[1, 0] = 0
        self.solve(truth, tensors, "--rank", "5", "--triples", "all")

    def test_a_rank_beyond_the_bound(self):
        tensors = problem()[1]
        self.refuse(tensors, "rank 6 is beyond 5", "--rank", "6")
        result = self.run_on(tensors, "--rank", "6", "--no-uniqueness-check")
        self.assertEqual((result.returncode, json.loads(result.stdout)["unique"]), (0, False))
        self.assertIn(b"uniqueness is not proven", result.stderr)

    def test_bad_arrays(self):
        tensors = problem()[1]
        self.refuse(tensors[0], "the shape is (3, 3, 3, 9); it must be (M, M, N, N, T)")
        self.refuse(tensors[:, :2], "the shape is (3, 2, 3, 3, 9)")
        self.refuse(tensors[..., :0], "the shape is (3, 3, 3, 3, 0)")
        self.refuse(np.float64(1), "the shape is ()")
        self.refuse(0 * tensors, "every value is zero")
        self.refuse(np.ones((65, 65, 1, 1, 1)), "65 sets; give at most 64")
        self.refuse(tensors.real.astype("<i8"), 'the dtype is "<i8"')
        self.refuse(np.array([None]), 'the dtype is "|O"')
        self.refuse(np.zeros(2, [("re", float)]), "named fields")
        tensors[1, 2, 0, 1, 7] = np.nan
        self.refuse(np.asfortranarray(tensors), "the entry at (1, 2, 0, 1, 7) is NaN")

    def test_bad_files(self):
        good = encoded(problem()[1])
        archive = io.BytesIO()
        np.savez(archive, problem()[1])
        self.refuse(archive.getvalue(), "zip archive")
        self.refuse(b"", "empty")
        self.refuse(b"1.0,2.0\n", "not a .npy file")
        self.refuse(good[:40], "ends inside its .npy header")
        self.refuse(good[:-1], "cut short")
        self.refuse(good + good, "one array in each file")
        self.refuse(good[:6] + b"\x09" + good[7:], "version is 9")
        self.refuse(good.replace(b"shape", b"shap_"), 'unknown key "shap_"')
        wraps_round = good.replace(b"(3, 3, 3, 3, 9), }" + b" " * 11, b"(4294967296, 4294967296, 9)} ")
        self.refuse(wraps_round, "cut short")
        self.refuse(good, "No such file", source="missing.npy")

    def test_bad_options(self):
        tensors = problem()[1]
        for rank in ["0", "2.5", "many", "1e9"]:
            self.refuse(tensors, f'"--rank" is "{rank}"', "--rank", rank)
        self.refuse(tensors, "one of alg, als, nls, qn", "--rank", "2", "--method", "newton")
        self.refuse(problem(slices=3)[1], "no clear drop", "--rank", "auto")
        self.refuse(problem(symmetric=False)[1], "conjugate transpose", "--rank", "2", "--shared-envelope")
        self.refuse(tensors, "another file than the input", out="./in.npy")
        self.refuse(tensors, "a folder that exists", out="nowhere/out.npy")


if __name__ == "__main__":
    PROGRAM = Path(sys.argv.pop(1)).resolve()
    unittest.main()
