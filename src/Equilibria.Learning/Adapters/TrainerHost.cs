using System.Reflection;
using Microsoft.ML.Runtime;
using static System.FormattableString;

namespace Equilibria.Learning.Adapters;

/// <summary>
/// A trainer's tie to the MLContext that made it: its log and its cancellation. ML.NET shows both only to its own
/// packages, so they are found by name. If a later version hides them elsewhere, training goes on without them.
/// </summary>
internal sealed class TrainerHost : IProgress<SolveProgress>
{
    private readonly IHost? host;
    private readonly PropertyInfo? isCancelled;

    /// <summary>From one of a context's catalogs, or from the context itself.</summary>
    public TrainerHost(object? catalog, string name = "Svm")
    {
        host = (
            catalog as IHostEnvironment ?? Property(catalog, "Environment")?.GetValue(catalog) as IHostEnvironment
        )?.Register(name);
        isCancelled = Property(host, "IsCanceled");
    }

    public void ThrowIfCancelled()
    {
        if (isCancelled?.GetValue(host) is true)
        {
            throw new OperationCanceledException("The MLContext has been cancelled.");
        }
    }

    public void Report(SolveProgress value) => ThrowIfCancelled();

    public void Log(SvmFit fit)
    {
        if (fit.Advice is not null)
        {
            Warn($"Training fell short: {fit.Advice}");
            return;
        }

        using var channel = host?.Start("Training");
        channel?.Info(
            MessageSensitivity.None,
            Invariant($"Converged in {fit.Epochs:F1} epochs, with a proven gap of {fit.Gap:G2}.")
        );
    }

    public void Warn(string message)
    {
        using var channel = host?.Start("Training");
        channel?.Warning(MessageSensitivity.None, message);
    }

    private static PropertyInfo? Property(object? owner, string name) =>
        owner
            ?.GetType()
            .GetInterfaces()
            .Select(face => face.GetProperty(name))
            .FirstOrDefault(found => found is not null);
}
