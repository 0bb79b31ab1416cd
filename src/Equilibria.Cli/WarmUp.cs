using Equilibria.Cli.Presentation;

namespace Equilibria.Cli;

/// <summary>
/// A small solve spends most of its time loading and linking the solver's code. While the main thread reads the
/// arguments and the model, this has a second core do that by solving a toy. It shares no state with the real run.
/// </summary>
internal static class WarmUp
{
    public static void Start()
    {
        if (Environment.ProcessorCount > 1)
        {
            new Thread(SolveToy) { IsBackground = true }.Start();
        }
    }

    private static void SolveToy()
    {
        var model = new Model();
        var x = model.Variable("x", 0, 2);
        model.Minimize(x * (x - model.Random(Distribution.LogNormal(0, 0.01))));
        model.Constrain("c", x <= 1);
        SolveText.Write(Solver.Solve(model.Compile(), new SolveOptions { Threads = 1 }), TextWriter.Null);
    }
}
