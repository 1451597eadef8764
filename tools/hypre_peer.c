/* The yardstick for the linear solver: hypre's PCG with BoomerAMG on a saved system.
 *
 *     mpirun -np N hypre_peer SYSTEM THRESHOLD AGGRESSIVE_LEVELS
 *
 * SYSTEM holds 32-bit rows and entries, 32-bit row starts and columns, then 64-bit values and
 * right-hand side. Prints the seconds of set-up plus solve, the iterations and the residual. */

#include <HYPRE.h>
#include <HYPRE_parcsr_ls.h>
#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>

static void *read_array(FILE *file, size_t size, size_t count) {
    void *array = malloc(size * count);
    if (!file || !array || fread(array, size, count, file) != count) MPI_Abort(MPI_COMM_WORLD, 1);
    return array;
}

static HYPRE_ParVector make_vector(int first, int count, const int *rows, const double *values) {
    HYPRE_IJVector vector;
    void *object;
    HYPRE_IJVectorCreate(MPI_COMM_WORLD, first, first + count - 1, &vector);
    HYPRE_IJVectorSetObjectType(vector, HYPRE_PARCSR);
    HYPRE_IJVectorInitialize(vector);
    HYPRE_IJVectorSetValues(vector, count, rows, values);
    HYPRE_IJVectorAssemble(vector);
    HYPRE_IJVectorGetObject(vector, &object);
    return object;
}

int main(int argc, char **argv) {
    int rank, ranks;
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    if (argc != 4) MPI_Abort(MPI_COMM_WORLD, 2);
    HYPRE_Init();

    FILE *file = fopen(argv[1], "rb");
    int *sizes = read_array(file, sizeof(int), 2);
    int *starts = read_array(file, sizeof(int), sizes[0] + 1), *columns = read_array(file, sizeof(int), sizes[1]);
    double *values = read_array(file, sizeof(double), sizes[1]), *rhs = read_array(file, sizeof(double), sizes[0]);
    int first = (long)sizes[0] * rank / ranks, count = (long)sizes[0] * (rank + 1) / ranks - first;
    int *rows = malloc(count * sizeof(int)), *lengths = malloc(count * sizeof(int));
    for (int k = 0; k < count; k++) {
        rows[k] = first + k;
        lengths[k] = starts[first + k + 1] - starts[first + k];
    }
    HYPRE_IJMatrix entries;
    HYPRE_ParCSRMatrix matrix;
    HYPRE_IJMatrixCreate(MPI_COMM_WORLD, first, first + count - 1, first, first + count - 1, &entries);
    HYPRE_IJMatrixSetObjectType(entries, HYPRE_PARCSR);
    HYPRE_IJMatrixInitialize(entries);
    HYPRE_IJMatrixSetValues(entries, count, lengths, rows, columns + starts[first], values + starts[first]);
    HYPRE_IJMatrixAssemble(entries);
    HYPRE_IJMatrixGetObject(entries, (void **)&matrix);
    HYPRE_ParVector b = make_vector(first, count, rows, rhs + first);
    HYPRE_ParVector x = make_vector(first, count, rows, calloc(count, sizeof(double)));

    HYPRE_Solver multigrid, krylov;
    HYPRE_BoomerAMGCreate(&multigrid);
    HYPRE_BoomerAMGSetMaxIter(multigrid, 1);
    HYPRE_BoomerAMGSetTol(multigrid, 0);
    HYPRE_BoomerAMGSetStrongThreshold(multigrid, atof(argv[2]));
    HYPRE_BoomerAMGSetAggNumLevels(multigrid, atoi(argv[3]));
    HYPRE_ParCSRPCGCreate(MPI_COMM_WORLD, &krylov);
    HYPRE_ParCSRPCGSetTol(krylov, 1e-10);
    HYPRE_ParCSRPCGSetTwoNorm(krylov, 1);
    HYPRE_ParCSRPCGSetMaxIter(krylov, 1000);
    HYPRE_ParCSRPCGSetPrecond(krylov, HYPRE_BoomerAMGSolve, HYPRE_BoomerAMGSetup, multigrid);

    MPI_Barrier(MPI_COMM_WORLD);
    double start = MPI_Wtime(), residual;
    HYPRE_Int iterations;
    HYPRE_ParCSRPCGSetup(krylov, matrix, b, x);
    HYPRE_ParCSRPCGSolve(krylov, matrix, b, x);
    MPI_Barrier(MPI_COMM_WORLD);
    double seconds = MPI_Wtime() - start;
    HYPRE_ParCSRPCGGetNumIterations(krylov, &iterations);
    HYPRE_ParCSRPCGGetFinalRelativeResidualNorm(krylov, &residual);
    if (rank == 0) printf("%g %d %g\n", seconds, iterations, residual);
    MPI_Finalize();
    return 0;
}
