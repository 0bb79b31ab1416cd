using System.Diagnostics.CodeAnalysis;
using System.Text.Json;
using Equilibria.Api;
using Equilibria.Data;

namespace Equilibria;

/// <summary>How one player fares.</summary>
/// <param name="Objective">The expectation of what the player minimizes or maximizes.</param>
/// <param name="Regret">What the player could gain alone, from a best response; null if none was sought.</param>
public readonly record struct PlayerResult(Estimate Objective, double? Regret)
{
    /// <summary>
    /// Where anything is sampled, a 95% bound on what the player could gain in the true model; else null.
    /// </summary>
    public double? RegretHigh { get; init; }
}

/// <summary>What a run found, and how well it is known. The dictionaries keep the model's order.</summary>
public sealed record SolveResult
{
    internal SolveResult() { }

    /// <summary>How the run ended.</summary>
    public SolveStatus Status { get; internal init; }

    /// <summary>Why the run reached no answer; null if it did.</summary>
    public string? Message { get; internal init; }

    /// <summary>
    /// Whether each player's choice is proved best, or only locally so; null unless the run converged.
    /// </summary>
    public Optimality? Optimality { get; internal init; }

    /// <summary>The method that was asked for.</summary>
    public string Method { get; internal init; } = "";

    /// <summary>What the method did, in words.</summary>
    public string Algorithm { get; internal init; } = "";

    /// <summary>The constants and step parameters that the method used, whether given or estimated.</summary>
    public IReadOnlyDictionary<string, double> Parameters { get; internal init; } = new Dictionary<string, double>();

    /// <summary>The seed.</summary>
    public long Seed { get; internal init; }

    /// <summary>Sampled map evaluations that the method made. A budget limits these.</summary>
    public long Evaluations { get; internal init; }

    /// <summary>Further evaluations of the map, made to check the answer.</summary>
    public long CheckEvaluations { get; internal init; }

    /// <summary>How many different samples the method drew.</summary>
    public long DistinctSamples { get; internal init; }

    /// <summary>The method's steps.</summary>
    public long Iterations { get; internal init; }

    /// <summary>The time that the solve took, without reading the model.</summary>
    public double Seconds { get; internal init; }

    /// <summary>
    /// How far the point is from meeting the equilibrium conditions, on fresh samples and free of units; null if it was
    /// not measured.
    /// </summary>
    public double? Residual { get; internal init; }

    /// <summary>The decisions, by name.</summary>
    public IReadOnlyDictionary<string, Estimate> Variables { get; internal init; } = new Dictionary<string, Estimate>();

    /// <summary>The decisions that are made once the draw is known, by name, each as its mean.</summary>
    public IReadOnlyDictionary<string, Estimate> Recourse { get; internal init; } = new Dictionary<string, Estimate>();

    /// <summary>The markets' prices, by name. One that differs by scenario is its mean.</summary>
    public IReadOnlyDictionary<string, Estimate> Prices { get; internal init; } = new Dictionary<string, Estimate>();

    /// <summary>
    /// A row for each scenario, or for 1,000 fresh ones where they are sampled: its probability, draws, recourse,
    /// prices and payoffs. Null without an answer or a random model, and in a result that was read from JSON.
    /// </summary>
    public ScenarioTable? Scenarios => Details?.Value;

    /// <summary>The constraints' multipliers, by name. One that differs by scenario is its mean, per unit.</summary>
    public IReadOnlyDictionary<string, Estimate> Multipliers { get; internal init; } =
        new Dictionary<string, Estimate>();

    /// <summary>The players, by name.</summary>
    public IReadOnlyDictionary<string, PlayerResult> Players { get; internal init; } =
        new Dictionary<string, PlayerResult>();

    /// <summary>The expectations that the model asked for, by name.</summary>
    public IReadOnlyDictionary<string, Estimate> Reports { get; internal init; } = new Dictionary<string, Estimate>();

    /// <summary>The derivatives by each parameter that was asked for; empty if the run reached no answer.</summary>
    public IReadOnlyDictionary<string, Sensitivity> Sensitivities { get; internal init; } =
        new Dictionary<string, Sensitivity>();

    /// <summary>What a reader of the numbers should know, such as that the solution is not unique.</summary>
    public IReadOnlyList<string> Warnings { get; internal init; } = [];

    internal Lazy<ScenarioTable>? Details { get; init; }

    /// <summary>The warning that other values of the variables are as good, if there is one.</summary>
    internal string? NotUnique { get; init; }

    /// <summary>The error as the run went on.</summary>
    internal IReadOnlyList<SolveProgress> History { get; init; } = [];

    /// <summary>
    /// The estimate of a variable, of recourse or of a price, by the expression that the model gave for it.
    /// </summary>
    /// <exception cref="ArgumentException">The expression is not a variable.</exception>
    [SuppressMessage("Design", "CA1043", Justification = "A variable is the natural key of its own value.")]
    public Estimate this[Expr variable]
    {
        get
        {
            string name = variable.VariableName
                ?? throw new ArgumentException($"{variable} is not a variable; add it as a report.", nameof(variable));
            return Figure(name);
        }
    }

    /// <summary>Reads what <see cref="ToJson"/> or <c>equilibria solve --json</c> wrote.</summary>
    /// <exception cref="InputException">It is no such result, or is from a later version.</exception>
    public static SolveResult FromJson(string json)
    {
        ArgumentNullException.ThrowIfNull(json);
        try
        {
            return ResultJson.Read(json);
        }
        catch (Exception error)
            when (error
                    is JsonException
                        or KeyNotFoundException
                        or InvalidOperationException
                        or FormatException
                        or ArgumentException
            )
        {
            throw new InputException($"this is not the JSON of a solve's result ({error.Message})");
        }
    }

    /// <summary>All the variables' values, in the model's order.</summary>
    public double[] ToArray() => Point();

    /// <summary>Some variables' values.</summary>
    public double[] ToArray(IEnumerable<Expr> variables) => [.. variables.Select(variable => this[variable].Value)];

    /// <summary>The status, the first entries of each section, and the warnings.</summary>
    public override string ToString() => ResultText.Of(this);

    /// <summary>The result as <c>equilibria solve --json</c> prints it.</summary>
    public string ToJson() => Json.Text(stream => ResultJson.Write(this, stream));

    /// <summary>The estimate of a variable, of recourse or of a price.</summary>
    internal Estimate Figure(string name) =>
        Recourse.TryGetValue(name, out var later) || Prices.TryGetValue(name, out later) ? later : Variables[name];

    /// <summary>The variables' values, in order.</summary>
    internal double[] Point() => [.. Variables.Values.Select(estimate => estimate.Value)];
}
