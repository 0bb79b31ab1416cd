using Equilibria.Cli.Presentation;
using Equilibria.Formats;
using Equilibria.Runtime;

namespace Equilibria.Cli;

/// <summary>
/// A small solve spends most of its time loading and linking the solver's code. While the main thread reads the arguments
/// and the model, this has a second core do that by solving toys. They share no state with the real run.
/// </summary>
internal static class WarmUp
{
    public static void Start(string[] args)
    {
        if (Environment.ProcessorCount > 1)
        {
            bool isProgram = Array.Exists(args, MpsModel.IsMpsFile);
            new Thread(() => SolveToys(isProgram)) { IsBackground = true }.Start();
        }
    }

    private static void SolveToys(bool isProgram)
    {
        if (!isProgram)
        {
            Solve(Sampled());
        }

        Solve(SparseProgram());
    }

    private static void Solve(Model model) =>
        SolveText.Write(Solver.Solve(model.Compile(), new SolveOptions { Threads = 1 }), TextWriter.Null);

    private static Model Sampled()
    {
        var model = new Model();
        var x = model.Variable("x", 0, 2);
        model.Minimize(x * (x - model.Random(Distribution.LogNormal(0, 0.01))));
        model.Constrain("c", x <= 1);
        return model;
    }

    /// <summary>Just large enough for the sparse factors, and with rows that presolve removes.</summary>
    private static Model SparseProgram()
    {
        const int Count = SolverSettings.LargestDenseOrder / 2;
        var model = new Model();
        var x = model.Variables("x", Count, lower: 0);
        for (int i = 1; i < Count; i++)
        {
            model.Constrain($"pair {i}", x[i - 1] + x[i] >= 1);
            model.Constrain($"limit {i}", x[i] <= 1);
        }

        model.Minimize(Expr.Sum(x) + x[0] * x[1] + x[0] * x[0] + x[1] * x[1]);
        return model;
    }
}
