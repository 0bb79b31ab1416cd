using Equilibria.Complementarity.LinearSolvers;
using Equilibria.Complementarity.Scales;
using Equilibria.Runtime;

namespace Equilibria.Complementarity;

/// <summary>The <see cref="NewtonSolver"/> on the <see cref="GeneralBackEnd"/>.</summary>
internal sealed class McpSolver : NewtonSolver
{
    private readonly GeneralBackEnd backEnd;

    public McpSolver(Mcp problem, Trace? trace = null)
        : this(new GeneralBackEnd(problem), trace) { }

    private McpSolver(GeneralBackEnd backEnd, Trace? trace)
        : base(backEnd, trace)
    {
        this.backEnd = backEnd;
        Current = new Iterate(backEnd.Size);
    }

    /// <summary>The solution, or else the latest iterate. A step that is cut short leaves it as it was.</summary>
    public Iterate Current { get; }

    public Scaling Scaling => backEnd.Scaling;

    public KktSolver Matrix => backEnd.Matrix;

    protected override SolverSettings Settings => SolverSettings.General;

    protected override void AfterStep()
    {
        backEnd.CopyTo(Current);
        Scaling.StopFollowing();
    }
}
