namespace Equilibria.Worker.Isolation;

/// <summary>Work that is under way. Disposing of it ends it, as far as that is possible.</summary>
internal interface IComputation : IDisposable
{
    Task<Outcome> Outcome { get; }

    /// <summary>0 where it cannot be told from the worker's own.</summary>
    long ResidentBytes { get; }

    /// <summary>Asks it to save a checkpoint and stop.</summary>
    void AskToStop();
}
