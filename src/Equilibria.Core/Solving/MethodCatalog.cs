using Equilibria.Data;
using Equilibria.Methods;
using Equilibria.Methods.Auto;
using Equilibria.Running;

namespace Equilibria.Solving;

/// <summary>Every method by name, with the options that it takes.</summary>
internal static class MethodCatalog
{
    /// <summary>The problem's constants and local smoothing, which every method but auto takes.</summary>
    private const string Common = " mu lipschitz noise bound diameter distance smoothing radius radius-decay";

    private static readonly Entry[] Entries =
    [
        new("auto", "", "", run => new AutoMethod(run)),
        new("hsa", "stochastic approximation with harmonic steps", "step" + Common, run => new StochasticApproximation(
            run,
            HarmonicRule.Scaled
        )),
        new("ssg", "stochastic subgradient steps of length 1/(mu k)", Common, run => new StochasticApproximation(
            run,
            HarmonicRule.OfModulus
        )),
        new(
            "rsa",
            "stochastic approximation with recursive steps",
            "step form" + Common,
            run => new StochasticApproximation(run, RecursiveRule.Create)
        ),
        new(
            "csa",
            "stochastic approximation with cascading steps",
            "step theta" + Common,
            run => new StochasticApproximation(run, CascadingRule.Create)
        ),
        new(
            "itr",
            "iterative Tikhonov regularization",
            "step eta step-decay eta-decay" + Common,
            run => new StochasticApproximation(run, TikhonovRule.Create)
        ),
        new(
            "rrsa",
            "regularized stochastic approximation with recursive steps",
            "eta eta-decay solution-norm" + Common,
            run => new StochasticApproximation(run, RegularizedRecursiveRule.Create)
        ),
        new(
            "extragradient",
            "stochastic extragradient with weighted averaging",
            "step" + Common,
            run => new Extragradient(run)
        ),
        new(
            "ssmd",
            "stochastic mirror descent with weighted averaging",
            "rule geometry step" + Common,
            run => new MirrorDescent(run)
        ),
        new("ac-sa", "accelerated stochastic approximation", Common, run => new AcceleratedApproximation(run)),
        new("dual-averaging", "simple dual averages", "step" + Common, run => new DualAveraging(run)),
        new(
            "vs-apm",
            "accelerated proximal steps on growing batches",
            "a growth" + Common,
            run => new VariableSampleApm(run)
        ),
        new("mvs-apm", "accelerated steps on the Moreau envelope", "eta a" + Common, run => new MoreauApm(run)),
        new("mvs-pm", "plain steps on the Moreau envelope", "eta batch rho" + Common, run => new MoreauPm(run)),
        new(
            "svs-apm",
            "accelerated proximal steps on growing batches, with shrinking smoothing",
            "eta eta-decay growth step" + Common,
            run => new SmoothedApm(run)
        ),
        new(
            "s-apm",
            "accelerated proximal steps with shrinking smoothing",
            "eta eta-decay step" + Common,
            run => new SmoothedApm(run)
        ),
        new(
            "filtered",
            "subgradient filtering with on-line steps",
            "step filter gain max-move safeguard lambda" + Common,
            run => new SubgradientFilter(run)
        ),
    ];

    public static string[] Names { get; } = Array.ConvertAll(Entries, entry => entry.Name);

    /// <summary>The method that the options name, once its own options' names are known to be right.</summary>
    public static Entry Find(SolveOptions options)
    {
        var entry = Array.Find(Entries, entry => entry.Name == options.Method)
            ?? throw new InputException(
                $"there is no method '{options.Method}' (there are {Spelling.List(Names)}){Spelling.Suggest(options.Method, Names)}"
            );
        string[] known = entry.Options.Split(' ', StringSplitOptions.RemoveEmptyEntries);
        foreach (string name in options.MethodOptions?.Keys ?? [])
        {
            if (!known.Contains(name))
            {
                throw new InputException(
                    $"{entry.Name} has no option '{name}' (it has {(known.Length == 0 ? "none" : Spelling.List(known))}){Spelling.Suggest(name, known)}"
                );
            }
        }

        return entry;
    }

    internal sealed record Entry(string Name, string Description, string Options, Func<Run, Method> Create);
}
