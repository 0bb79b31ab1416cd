using Equilibria.Complementarity.Scales;
using Equilibria.LinearAlgebra;
using Equilibria.LinearAlgebra.Sparse;
using Equilibria.Runtime;

namespace Equilibria.Complementarity.LinearSolvers;

/// <summary>
/// Solves (J + D)·step = right for a diagonal D, in scaled units. An unknown whose entry of D is infinite is fixed, and
/// its row is left out. The factors are those of a slightly regularized matrix, and GMRES removes what that changed.
/// Where factors would cost many products, GMRES is first tried without them.
/// </summary>
internal sealed class KktSolver(int size, ComputePool pool)
{
    /// <summary>
    /// The residual that rounding leaves in each scaled row. Aiming lower would only amplify noise where the matrix is
    /// singular.
    /// </summary>
    private const double Rounding = 2e-16;

    /// <summary>The products that may refine a solution from factors.</summary>
    private const int RefiningProducts = 12;

    /// <summary>The products for a matrix that is too large to factorize.</summary>
    private const int MostProducts = 2000;

    /// <summary>Factors are made at once if they cost no more than this many products.</summary>
    private const double CheapFactors = 2000;

    /// <summary>How many times faster a factorization does its multiply-adds than an iteration does.</summary>
    private const double FactorSpeed = 30;

    /// <summary>About how many passes over a vector GMRES adds to each product.</summary>
    private const int BasisVectors = 100;
    private const int MostCorrectors = 3;

    /// <summary>
    /// Refinement that leaves this many times its target, and this fraction of the residual, shows that the matrix has
    /// many eigenvalues below the regularization. That is then lowered for the next factors.
    /// </summary>
    private const double FarFromTarget = 10;
    private const double SlowRefinement = 0.01;

    /// <summary>
    /// With more than this fraction of the unknowns, a second analysis of the pattern costs more than it saves.
    /// </summary>
    private const double RestrictsBelow = 0.9;

    private readonly double[] scaledDiagonal = new double[size];
    private readonly double[] weights = new double[size];
    private readonly double[] sizes = new double[size];
    private readonly double[] scaledRight = new double[size];
    private readonly double[] residual = new double[size];
    private readonly double[] correction = new double[size];
    private readonly double[] work = new double[size];
    private readonly double[] preconditioned = new double[size];
    private readonly Gmres gmres = new(size);
    private readonly DenseFactors dense = new(pool);
    private readonly SparseFactors sparse = new(pool);
    private readonly DiagonalFactors diagonal = new();
    private ScaledMatrix matrix = null!;
    private IFactors factors = null!;

    /// <summary>
    /// Set for good once GMRES alone has proved slow. It changes roundings, so a checkpoint keeps it.
    /// </summary>
    private bool needsFactors;
    private bool wasRestricted;
    private double regularization = SolverSettings.Regularization;

    /// <summary>Whether a solution costs little more for being accurate.</summary>
    public bool IsFactorized { get; private set; }

    /// <summary>
    /// A centrality corrector saves about a tenth of the iterations, so one more pays each time that factors cost twice
    /// as many solves.
    /// </summary>
    public int AffordableCorrectors
    {
        get
        {
            if (factors != sparse || !IsFactorized)
            {
                return 0;
            }

            var shape = Shape;
            double solves = shape.Operations / FactorSpeed / (shape.Fill + Pattern.Count + 10.0 * size);
            return Math.Clamp(Math.ILogB(solves * 2 + 1), 0, MostCorrectors);
        }
    }

    private Supernodes Shape => sparse.Shape ?? Pattern.Elimination;

    private SparsePattern Pattern => matrix.Jacobian.Sparse.Pattern;

    /// <summary>Roughly what factors would cost, in products; infinite if they would not fit.</summary>
    private double CostOfFactors =>
        matrix.Jacobian.Block switch
        {
            null when size <= SolverSettings.LargestDenseOrder => 0,
            null => Shape.Operations / (Pattern.Count + (double)BasisVectors * size),
            _ when size > DenseBlock.LargestExplicit => double.PositiveInfinity,
            { IsExplicit: true } => CheapFactors + size,
            _ => CheapFactors + FactorSpeed * size / 4,
        };

    public void Factorize(Jacobian jacobian, ReadOnlySpan<double> added, Scaling scaling)
    {
        for (int i = 0; i < size; i++)
        {
            bool isActive = double.IsPositiveInfinity(added[i]);
            weights[i] = isActive ? 0 : 1 / scaling.Row[i];
            sizes[i] = isActive ? 0 : scaling.Size[i];
            scaledDiagonal[i] = isActive ? 1 : added[i] * sizes[i] * weights[i];
        }

        matrix = new ScaledMatrix(jacobian, weights, sizes, scaledDiagonal);
        Factorize();
    }

    /// <summary>
    /// Aims at a residual of this fraction of the right side, or at this much in each scaled row if that is more. A
    /// fraction of 1 takes whatever the factors give. False if there is no finite step.
    /// </summary>
    public bool Solve(ReadOnlySpan<double> right, Span<double> step, double fraction, double enough = 0)
    {
        for (int i = 0; i < size; i++)
        {
            scaledRight[i] = weights[i] == 0 ? 0 : right[i] * weights[i];
        }

        double target = Math.Max(fraction * Kernels.Norm(scaledRight), Math.Max(enough, Rounding) * Math.Sqrt(size));
        if (!Improve(step, target, isRough: fraction >= 1) && !IsFactorized && double.IsFinite(CostOfFactors))
        {
            needsFactors = true;
            Factorize();
            Improve(step, target);
        }

        for (int i = 0; i < size; i++)
        {
            step[i] *= sizes[i];
        }

        return Kernels.AllFinite(step);
    }

    /// <summary>Makes what follows independent of what was solved before.</summary>
    public void Reset()
    {
        needsFactors = false;
        regularization = SolverSettings.Regularization;
    }

    /// <summary>
    /// Promises that all other unknowns stay fixed. If they are many, the rest get an order of elimination of their
    /// own.
    /// </summary>
    public void Restrict(SparsePattern pattern, int[] kept, bool isOnce = false)
    {
        // For one factorization, an analysis of the whole pattern is the cheaper if it is there already.
        bool isWorthIt =
            size > SolverSettings.LargestDenseOrder
            && kept.Length < RestrictsBelow * size
            && (!isOnce || wasRestricted);
        wasRestricted |= isWorthIt;
        sparse.Shape = isWorthIt ? new Supernodes(pattern, kept) : null;
    }

    public void Unrestrict() => sparse.Shape = null;

    public void Transfer(Archive archive)
    {
        archive.Transfer("needs factors", ref needsFactors);
        archive.Transfer("was restricted", ref wasRestricted);
        archive.Transfer("regularization", ref regularization);
    }

    private void Factorize()
    {
        var jacobian = matrix.Jacobian;
        IsFactorized = needsFactors || CostOfFactors <= CheapFactors;
        bool isDense = jacobian.Block is not null || size <= SolverSettings.LargestDenseOrder;
        if (IsFactorized)
        {
            factors = isDense ? dense : sparse;
        }
        else
        {
            // Beside a dense block, the constraints' sparse rows can still be solved exactly.
            bool hasSparsePart =
                jacobian.Block is not null && !Pattern.IsDiagonal && double.IsFinite(Pattern.Elimination.Operations);
            factors = hasSparsePart ? sparse : diagonal;
        }

        sparse.Regularization = regularization;
        factors.Factorize(matrix);
    }

    /// <summary>Solves in scaled units. False if the target was missed.</summary>
    private bool Improve(Span<double> step, double target, bool isRough = false)
    {
        step.Clear();
        if (IsFactorized)
        {
            scaledRight.CopyTo(step);
            factors.Solve(step);
        }

        double left = IsFactorized && isRough ? 0 : Residual(step);
        if (!(left > target))
        {
            return true;
        }

        int products = IsFactorized ? RefiningProducts : (int)Math.Min(MostProducts, CostOfFactors / FactorSpeed);
        gmres.Solve(MultiplyPreconditioned, residual, correction, target / left, products);
        factors.Solve(correction);
        Kernels.AddScaled(1, step, correction);
        double improved = Residual(correction);
        if (improved < left)
        {
            correction.CopyTo(step);
        }

        if (IsFactorized && improved > Math.Max(FarFromTarget * target, SlowRefinement * left))
        {
            regularization = Math.Max(SolverSettings.LeastRegularization, regularization / 10);
        }

        return improved <= 2 * target;
    }

    private double Residual(ReadOnlySpan<double> step)
    {
        matrix.Multiply(step, work, residual);
        Kernels.Subtract(scaledRight, residual, residual);
        return Kernels.Norm(residual);
    }

    private void MultiplyPreconditioned(ReadOnlySpan<double> vector, Span<double> result)
    {
        Cancellation.Poll();
        vector.CopyTo(preconditioned);
        factors.Solve(preconditioned);
        matrix.Multiply(preconditioned, work, result);
    }
}
