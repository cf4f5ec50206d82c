#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "base/block.hpp"

// Arithmetic on rows of kBlock doubles, with the widest vectors that the processor has.
namespace qhl::rows {

/// row = exp(row), for values below 700.
void exponentiate(double* row);
/// sum += power * log(row), with log(0) = -inf. `power` must be above 0.
void add_logarithm(double power, const double* row, double* sum);
/// sum += factor * row
void add_scaled(double factor, const double* row, double* sum);
/// sum += each of the chosen rows
void add_chosen(const double* rows, std::span<const std::uint8_t> chosen, double* sum);
/// row *= factors
void multiply(const double* factors, double* row);
/// sum += power * log(values + floor), for a multiple of 8 values.
void add_raised_logarithm(double power, std::span<const double> values, double floor, double* sum);
/// The sum of a[i] * b[i] over `length` values, a multiple of kBlock.
double dot(const double* a, const double* b, std::size_t length = kBlock);
/// out = matrix * in, where `in` and `out` have `size` rows and the row-major matrix is lower
/// triangular.
void multiply_lower(std::span<const double> matrix, std::size_t size, const double* in,
                    double* out);
/// out = the sum of the squares of `count` rows
void squared_lengths(const double* in, std::size_t count, double* out);
/// cosines + i sines = exp(2 pi i turns)
void rotate(const double* turns, double* cosines, double* sines);

/// The instruction sets that this build and this processor share, widest first.
std::vector<std::string> instruction_sets();
/// The instruction set in use.
std::string instruction_set();
/// Makes all vector code use one of instruction_sets(). Call it while no kernel object exists.
void use_instruction_set(const std::string& name);

}  // namespace qhl::rows
