namespace Equilibria.Learning.Files;

/// <summary>A saved model, and a file to apply it to.</summary>
internal sealed record PredictRequest(string Model, string File)
{
    public string? Header { get; init; }

    public string? Format { get; init; }

    /// <summary>Columns to copy to the output.</summary>
    public string[] Keep { get; init; } = [];

    public bool Probabilities { get; init; }

    public int? Threads { get; init; }
}
