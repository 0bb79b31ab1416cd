using Equilibria.Complementarity.LinearSolvers;
using Equilibria.Complementarity.Presolving;
using Equilibria.Complementarity.Scales;
using Equilibria.LinearAlgebra;
using Equilibria.Runtime;

namespace Equilibria.Complementarity;

/// <summary>
/// The back end for any <see cref="Mcp"/>: one packed block, and a <see cref="KktSolver"/> that chooses among dense LU,
/// sparse LU and GMRES.
/// </summary>
internal sealed class GeneralBackEnd : KktBackEnd
{
    private readonly Mcp problem;
    private readonly Block block;
    private readonly Workspace workspace;

    /// <summary>The block's point and values, as the problem and the scaling take them.</summary>
    private readonly Iterate at;
    private readonly double[] right;

    /// <summary>The steps of the unknowns whose entry of D is infinite.</summary>
    private readonly double[] givenSteps;
    private Jacobian jacobian = null!;
    private Postsolve? postsolve;

    public GeneralBackEnd(Mcp problem)
    {
        this.problem = problem;
        block = Block
            .Packed(problem.Lower, problem.Upper)
            .Classified(
                i => i < problem.Variables,
                i => i < problem.FirstDefined,
                i => problem.NonlinearColumns?[i] == true
            );
        Blocks = [block];
        workspace = new Workspace(block.Columns);
        at = new Iterate(problem.Size);
        right = new double[problem.Size];
        givenSteps = new double[problem.Size];
        Scaling = new Scaling(problem);
        Matrix = new KktSolver(problem.Size, problem.Pool);
        block.TypicalRows.CopyTo(block.RowScale[0]);
        block.TypicalRows.CopyTo(block.ResidualScale[0]);
    }

    public Scaling Scaling { get; }

    public KktSolver Matrix { get; }

    public override Block[] Blocks { get; }

    public override bool IsAffine => problem.IsAffine;

    public override bool CountsBigM
    {
        get => Scaling.CountsBigM;
        set => Scaling.CountsBigM = value;
    }

    public override double NoiseFloor => problem.NoiseFloor;

    public override bool IsFactorized => Matrix.IsFactorized;

    public override int AffordableCorrectors => Matrix.AffordableCorrectors;

    private Span<double> Point => block.Entries(block.Point[0]);

    private Span<double> Value => block.Entries(block.Value[0]);

    private Span<double> Step => block.Entries(block.Step[0]);

    public void CopyTo(Iterate iterate)
    {
        Point.CopyTo(iterate.Point);
        Value.CopyTo(iterate.Value);
    }

    public override void Begin(ReadOnlySpan<double> z)
    {
        if (postsolve is not null)
        {
            UseOwnBounds();
        }

        base.Begin(z);
        Scaling.StopFollowing();
        Scaling.Begin();
    }

    public override Postsolve? Presolve()
    {
        var linear = LinearPart.Of(problem, problem.Linearize(Point));
        if (
            linear is not null
            && Presolving.Presolve.Of(linear with { TypicalSizes = IsAffine ? Scaling.Typical : null }) is { } found
        )
        {
            block.SetBounds(found.Lower, found.Upper);
            Matrix.Restrict(linear.Matrix.Pattern, found.Kept);
            postsolve = found;
        }

        return postsolve;
    }

    public override void Restore(List<int> undetermined)
    {
        CopyTo(at);
        postsolve!.Apply(at.Point, at.Value, undetermined);
        at.Point.CopyTo(Point);
        UseOwnBounds();
    }

    public override bool TryEvaluate(bool updatesDefined = false)
    {
        if (updatesDefined)
        {
            problem.UpdateDefined(Point);
        }

        problem.Evaluate(Point, Value);
        return Kernels.AllFinite(Value) && Kernels.AllFinite(Point);
    }

    public override bool AdaptSmoothing() => problem.AdaptSmoothing(Point);

    /// <summary>
    /// A defined variable may come to rest just beside a pole on which the sum that it stands for lies exactly.
    /// </summary>
    public override bool IsFiniteWhenDefined()
    {
        if (IsAffine || problem.IsNonsmooth || problem.FirstDefined == problem.Size)
        {
            return true;
        }

        CopyTo(at);
        problem.UpdateDefined(at.Point);
        return problem.TryEvaluate(at);
    }

    public override void Linearize(double? maxGrowth)
    {
        CopyTo(at);
        jacobian = problem.Linearize(at.Point);
        if (maxGrowth is { } growth)
        {
            Scaling.Measure(jacobian, at, growth);
        }
        else
        {
            Scaling.Resize(jacobian, at);
        }

        block.Spread(Scaling.Size, block.Typical);
        block.Spread(Scaling.Row, block.TypicalRows);
        block.Spread(Scaling.Row, block.RowScale[0]);
    }

    public override bool IsDual(Block block, int unknown) => Scaling.IsDual(unknown);

    public override double[] EqualProducts(Block block) => Scaling.EqualProducts(jacobian);

    public override void SizeForStart() => Scaling.Estimate?.ForStart(Point, Scaling.Typical);

    public override void SizeForIterate(double mu) => Scaling.FollowIterate(Point, mu);

    public override Totals ForEach(Visitor visit)
    {
        visit(block, 0, workspace);
        return new Totals().Collect(workspace);
    }

    public override Totals Measure(Visitor visit, bool isNormwise = false)
    {
        Scaling.MeasureForResidual(
            jacobian,
            at,
            isNormwise,
            block.Entries(block.ResidualFloors),
            block.Entries(block.ResidualScale[0])
        );
        return ForEach(visit);
    }

    public override Totals Factorize(Visitor prepare)
    {
        var totals = ForEach(prepare);
        var diagonal = block.Entries(workspace.Diagonal);
        var step = Step;
        var lower = block.Entries(block.Lower);
        var upper = block.Entries(block.Upper);
        for (int i = 0; i < diagonal.Length; i++)
        {
            bool isFixed = lower[i] == upper[i];
            givenSteps[i] = double.IsPositiveInfinity(diagonal[i]) && !isFixed ? step[i] : 0;
            diagonal[i] = isFixed ? double.PositiveInfinity : diagonal[i];
        }

        Matrix.Factorize(jacobian, diagonal, Scaling);
        return totals;
    }

    public override void SetRightSide(Visitor prepare)
    {
        Array.Clear(givenSteps);
        prepare(block, 0, workspace);
    }

    public override Totals? Solve(Visitor visit, double relativeError = 0, double absoluteError = 0)
    {
        bool hasGivenSteps = Kernels.MaxAbs(givenSteps) > 0;
        Step.CopyTo(right);
        if (hasGivenSteps)
        {
            jacobian.Multiply(givenSteps, right);
            Kernels.Subtract(Step, right, right);
        }

        block.Step[0].Clear();
        if (!Matrix.Solve(right, Step, relativeError, absoluteError))
        {
            return null;
        }

        if (hasGivenSteps)
        {
            Kernels.AddScaled(1, givenSteps, Step);
        }

        return ForEach(visit);
    }

    public override void Multiply(LaneTable[] vector, LaneTable[] product) =>
        jacobian.Multiply(block.Entries(vector[0][0]), block.Entries(product[0][0]));

    public override void Transfer(Archive archive)
    {
        if (archive.IsReading)
        {
            Scaling.Begin();
        }

        archive.Transfer("point", Point);
        archive.Transfer("values", Value);
        archive.Transfer("typical sizes", Scaling.Typical);
        Matrix.Transfer(archive);
    }

    private void UseOwnBounds()
    {
        postsolve = null;
        block.SetBounds(problem.Lower, problem.Upper);
        Matrix.Unrestrict();
    }
}
