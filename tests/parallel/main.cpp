#include <gtest/gtest.h>
#include <mpi.h>

// Every rank runs every test. Only rank 0 reports success, but any rank's failure fails the run.
int main(int count, char** words) {
  MPI_Init(&count, &words);
  int rank = 0;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  if (rank > 0) GTEST_FLAG_SET(brief, true);
  testing::InitGoogleTest(&count, words);
  const int failed = RUN_ALL_TESTS();
  MPI_Finalize();
  return failed;
}
