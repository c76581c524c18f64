// OpenBLAS, loaded when a matrix is first large enough to gain from it. A program that solves only small
// problems never maps the library, and so pays for neither its start-up nor its threads.
//
// Each function returns false, having done nothing, when the problem is small or OpenBLAS is not installed.
// Matrices are dense and column-major; of a Hermitian one only the lower triangle is read.
#pragma once

#include <complex>

namespace pelorus::tensor::lapack {

using Scalar = std::complex<double>;

// c (rows x columns) = op(a) op(b), where op is 'N' for none or 'C' for the adjoint.
bool Multiply(char op_a, char op_b, long rows, long columns, long inner, const Scalar* a, const Scalar* b,
              Scalar* c);
// Overwrites the lower triangle with L, and says whether the matrix was positive definite.
bool Cholesky(long size, Scalar* matrix, bool& positive);
// Overwrites `right` (size x columns) with (L L^H)^-1 right.
bool CholeskySolve(long size, long columns, const Scalar* factor, Scalar* right);

// Replaces the matrix with the Q of its QR decomposition.
bool Orthonormalize(long rows, long columns, Scalar* matrix);
// Overwrites the matrix with its eigenvectors, by ascending eigenvalue.
bool HermitianEigen(long size, Scalar* matrix, double* values);

}  // namespace pelorus::tensor::lapack
