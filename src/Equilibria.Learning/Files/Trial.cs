using Equilibria.Learning.Assessment;

namespace Equilibria.Learning.Files;

/// <summary>
/// One SVM of a training run: which of the model's it is, the fold that it must not see, and its place on the path of
/// λ.
/// </summary>
internal readonly record struct Trial(int Machine, int Fold, int Step)
{
    /// <summary>The SVMs of the model itself see every row.</summary>
    public const int NoFold = -1;

    public bool IsFinal => Fold == NoFold;

    /// <summary>
    /// The model's own SVMs come first, unless they wait for the folds to choose their λ.
    /// Along a path, each trial starts from the one before it.
    /// </summary>
    public static Trial[] Plan(int machines, Folds folds, int steps)
    {
        var final = Enumerable.Range(0, machines).Select(machine => new Trial(machine, NoFold, 0));
        var heldOut =
            from fold in Enumerable.Range(0, folds.Count)
            from machine in Enumerable.Range(0, machines)
            from step in Enumerable.Range(0, steps)
            select new Trial(machine, fold, step);
        return steps > 1 ? [.. heldOut, .. final] : [.. final, .. heldOut];
    }
}
