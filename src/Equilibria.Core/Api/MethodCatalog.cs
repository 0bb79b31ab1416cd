using Equilibria.Algorithms;
using Equilibria.Algorithms.Accelerated;
using Equilibria.Algorithms.Auto;
using Equilibria.Algorithms.StochasticApproximation;
using Equilibria.Data;
using Equilibria.Problems;

namespace Equilibria.Api;

/// <summary>Every method by name, with the options that it takes.</summary>
internal static class MethodCatalog
{
    /// <summary>The problem's constants and local smoothing, which every first-order method takes.</summary>
    private const string Common = "mu lipschitz noise bound diameter distance smoothing radius radius-decay";

    private static readonly Entry[] Entries =
    [
        new(
            SolveOptions.DefaultMethod,
            AutoMethod.Describe,
            [],
            run => new SelfCheckedSession(run, AutoMethod.For(run)),
            NeedsFeasibleStart: false
        ),
        Rule("hsa", "stochastic approximation with harmonic steps", "step", HarmonicRule.Scaled),
        Rule("ssg", "stochastic subgradient steps of length 1/(mu k)", "", HarmonicRule.OfModulus),
        Rule("rsa", "stochastic approximation with recursive steps", "step form", RecursiveRule.Create),
        Rule("csa", "stochastic approximation with cascading steps", "step theta", CascadingRule.Create),
        Rule("itr", "iterative Tikhonov regularization", "step eta step-decay eta-decay", TikhonovRule.Create),
        Rule(
            "rrsa",
            "regularized stochastic approximation with recursive steps",
            "eta eta-decay solution-norm",
            RegularizedRecursiveRule.Create
        ),
        FirstOrder(
            "extragradient",
            "stochastic extragradient with weighted averaging",
            "step",
            run => new Extragradient(run)
        ),
        FirstOrder(
            "ssmd",
            "stochastic mirror descent with weighted averaging",
            "rule geometry step",
            run => new MirrorDescent(run)
        ),
        FirstOrder("ac-sa", "accelerated stochastic approximation", "", run => new AcceleratedApproximation(run)),
        FirstOrder("dual-averaging", "simple dual averages", "step", run => new DualAveraging(run)),
        FirstOrder("vs-apm", "accelerated proximal steps on growing batches", "a growth", run => new VariableSampleApm(
            run
        )),
        FirstOrder("mvs-apm", "accelerated steps on the Moreau envelope", "eta a", run => new MoreauApm(run)),
        FirstOrder("mvs-pm", "plain steps on the Moreau envelope", "eta batch rho", run => new MoreauPm(run)),
        FirstOrder(
            "svs-apm",
            "accelerated proximal steps on growing batches, with shrinking smoothing",
            "eta eta-decay growth step",
            run => new SmoothedApm(run, takesSamples: true)
        ),
        FirstOrder(
            "s-apm",
            "accelerated proximal steps with shrinking smoothing",
            "eta eta-decay step",
            run => new SmoothedApm(run, takesSamples: false)
        ),
        FirstOrder(
            "filtered",
            "subgradient filtering with on-line steps",
            "step filter gain max-move safeguard lambda",
            run => new SubgradientFilter(run)
        ),
    ];

    public static string[] Names { get; } = Array.ConvertAll(Entries, entry => entry.Name);

    /// <summary>The method that the options name, once its own options' names are known to be right.</summary>
    public static Entry Find(SolveOptions options)
    {
        var entry = Array.Find(Entries, entry => entry.Name.Equals(options.Method, StringComparison.OrdinalIgnoreCase))
            ?? throw new InputException(
                $"there is no method '{options.Method}' {Spelling.Choices("there are", options.Method, Names)}"
            );
        foreach (string name in options.MethodOptions?.Keys ?? [])
        {
            if (!entry.Options.Contains(name))
            {
                throw new InputException(
                    $"{entry.Name} has no option '{name}' {Spelling.Choices("it has", name, entry.Options)}"
                );
            }
        }

        return entry;
    }

    private static Entry FirstOrder(string name, string description, string options, Func<Run, Method> create) =>
        new(
            name,
            _ => description,
            $"{options} {Common}".Split(' ', StringSplitOptions.RemoveEmptyEntries),
            run =>
                run.Problem.TwoStage is null
                    ? new ReferenceCheckedSession(run, create(run))
                    : FirstStageSession.Start(run, create)
        );

    private static Entry Rule(
        string name,
        string description,
        string options,
        Func<StochasticApproximation, StepRule> rule
    ) => FirstOrder(name, description, options, run => new StochasticApproximation(run, rule));

    /// <summary>A method: what it does with a problem, in words; its options; and how to start it.</summary>
    internal sealed record Entry(
        string Name,
        Func<Problem, string> Describe,
        string[] Options,
        Func<Run, SolveSession> Start,
        bool NeedsFeasibleStart = true
    );
}
