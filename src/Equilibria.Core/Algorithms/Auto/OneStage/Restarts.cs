using Equilibria.Complementarity;
using Equilibria.Kkt;
using Equilibria.LinearAlgebra;
using Equilibria.Problems;
using Equilibria.Runtime;

namespace Equilibria.Algorithms.Auto.OneStage;

/// <summary>Where and how the next solve begins, after one that failed or that ended at no equilibrium.</summary>
internal sealed class Restarts(Run run, int unknowns)
{
    /// <summary>All solves together get about this many unknowns, within these limits on their number.</summary>
    private const int Allowance = 4000;

    private const int Fewest = 3;
    private const int Most = 40;

    /// <summary>A restart of a sampled problem may take a whole refinement.</summary>
    private const int MostIfSampled = 6;

    /// <summary>Best responses can cycle, so after so many in a row the next start is a fresh one.</summary>
    private const int MostResponsesInARow = 3;

    /// <summary>The first start is tried again with descending steps, and without, before any other is.</summary>
    private const int OtherWays = 2;

    /// <summary>
    /// The factor between two units, such as kilowatts and watts. A start of 1 may be far out by such factors.
    /// </summary>
    private const double ChangeOfUnit = 1e-3;

    /// <summary>
    /// The other starts come in rounds: one beside the first start, one shrunk, and one across the box.
    /// </summary>
    private const int StartsInRound = 3;

    private const int MostChangesOfUnit = 3;

    /// <summary>A scattered start lies from a tenth to a hundred times a variable's size away.</summary>
    private const int NearestScatterPower = -1;

    private const int ScatterPowers = 3;

    /// <summary>A guess at a defined point lies from a hundredth to a thousand times a variable's size away.</summary>
    private const int NearestGuessPower = -2;

    private const int GuessPowers = 6;

    private const int MostGuesses = 60;
    private const int MostShrinkings = 6;
    private const double Shrinking = 0.03;

    /// <summary>
    /// The last point that the verifier refused. It is solved again at the end, and reported if nothing better is
    /// found.
    /// </summary>
    private readonly List<double> refused = [];
    private bool hasReturnedToRefused;
    private int count;
    private int responsesInARow;
    private StartStrategy strategy = new(
        TriesActiveSetFirst: true,
        RequiresDescent: true,
        IsCold: run.Options.Start is null
            && Array.TrueForAll(run.Problem.Model.Variables, variable => double.IsNaN(variable.Start))
    );

    public double[] Start { get; } = [.. run.Start];

    public StartStrategy Strategy => strategy;

    public int Count => count;

    public bool AreSpent =>
        count >= (run.Problem.IsSampled ? MostIfSampled : Math.Clamp(Allowance / unknowns, Fewest, Most));

    /// <summary>Goes on from a point that is thought to be near a solution.</summary>
    public void Resume(ReadOnlySpan<double> x, bool requiresDescent = true)
    {
        x.CopyTo(Start);
        strategy = StartStrategy.Warm with { RequiresDescent = requiresDescent };
    }

    public void KeepRefused(double[] x)
    {
        refused.Clear();
        refused.AddRange(x);
    }

    /// <summary>Chooses the next start. False if there is none.</summary>
    public bool TryNext(double[]? responses, bool ignoredBigM)
    {
        // What looked like a big M may bind after all.
        if (count == 0 && responses is null && ignoredBigM)
        {
            count++;
            strategy = StartStrategy.Cold with { CountsBigM = true };
            return true;
        }

        if (!AreSpent)
        {
            Next(responses);
            return true;
        }

        if (refused.Count == 0 || hasReturnedToRefused)
        {
            return false;
        }

        Resume([.. refused], requiresDescent: false);
        hasReturnedToRefused = true;
        return true;
    }

    /// <summary>
    /// From some players' better responses if there are any. Otherwise the first start is tried in the two other ways,
    /// and then random ones.
    /// </summary>
    private void Next(double[]? responses = null)
    {
        count++;
        responsesInARow = responses is null || responsesInARow == MostResponsesInARow ? 0 : responsesInARow + 1;
        if (responsesInARow > 0)
        {
            Resume(responses);
            return;
        }

        run.Start.CopyTo(Start, 0);
        bool isElsewhere = count > OtherWays;
        strategy = new(TriesActiveSetFirst: isElsewhere, RequiresDescent: count % 2 == 1, IsCold: false);
        bool isShrunk = isElsewhere && count % StartsInRound == 1;
        if (isShrunk)
        {
            int changesOfUnit = 1 + count / StartsInRound % MostChangesOfUnit;
            Shrink(Start, Math.Pow(ChangeOfUnit, changesOfUnit));
        }
        else if (isElsewhere)
        {
            Scatter(new RandomSequence(count));
        }
    }

    /// <summary>
    /// A map may be undefined at the start, as log(x) is at 0. Points nearby are tried before that is called a mistake.
    /// </summary>
    public double[]? FirstDefined(KktSystem system)
    {
        double[] x = [.. Start];
        double size = SizeOfMap(system, x);
        bool mayShrink = !double.IsFinite(size) || (strategy.IsCold && !system.IsAffine);

        // In small units a start of 1 is far out, where an exponential is huge or overflows, and Newton's method
        // crawls.
        double[] nearer = [.. x];
        for (int shrinking = 0; shrinking < MostShrinkings && mayShrink; shrinking++)
        {
            Shrink(nearer, Shrinking);
            double there = SizeOfMap(system, nearer);
            if (there < size * Shrinking * Shrinking)
            {
                size = there;
                nearer.CopyTo(x, 0);
            }
            else
            {
                mayShrink = !double.IsFinite(size);
            }
        }

        var random = new RandomSequence(0);
        for (int guess = 0; guess < MostGuesses && !double.IsFinite(size); guess++)
        {
            // Each distance is tried upwards, then downwards, and then in random directions.
            double radius = Math.Pow(10, NearestGuessPower + guess % GuessPowers);
            for (int i = 0; i < x.Length; i++)
            {
                double way = (guess / GuessPowers) switch
                {
                    0 => 1,
                    1 => -1,
                    _ => random.NextProbe(),
                };
                x[i] = Toward(i, Start[i], radius * way);
            }

            size = SizeOfMap(system, x);
        }

        return double.IsFinite(size) ? system.Extend(x) : null;
    }

    public void Transfer(Archive archive)
    {
        archive.Transfer("start", Start);
        archive.Transfer("count", ref count);
        archive.Transfer("refused", refused);
        archive.Transfer("has returned to refused", ref hasReturnedToRefused);
        archive.Transfer("responses in a row", ref responsesInARow);
        strategy = strategy.Transfer(archive);
    }

    /// <summary>Infinite where the map is undefined.</summary>
    private static double SizeOfMap(KktSystem system, double[] x)
    {
        var at = new Iterate(system.Size);
        system.Extend(x).CopyTo(at.Point, 0);
        return system.TryEvaluate(at) ? Kernels.MaxAbs(at.Value) : double.PositiveInfinity;
    }

    /// <summary>
    /// Brings a point nearer to zero, or to the bounds nearest that. A start of 1 is far out in small units.
    /// </summary>
    private void Shrink(double[] x, double factor)
    {
        for (int i = 0; i < x.Length; i++)
        {
            double centre = Kernels.Clamp(0, run.Problem.Lower[i], run.Problem.Upper[i]);
            x[i] = centre + factor * (x[i] - centre);
        }
    }

    /// <summary>Anywhere in a modest box, and otherwise around the first start.</summary>
    private void Scatter(RandomSequence random)
    {
        var problem = run.Problem;
        double radius = Math.Pow(10, ScatterPowers * random.NextUniform() + NearestScatterPower);
        for (int i = 0; i < Start.Length; i++)
        {
            double width = problem.Upper[i] - problem.Lower[i];
            bool fillsTheBox = width <= Problem.ModestWidth && count % StartsInRound != 0;
            Start[i] = fillsTheBox
                ? problem.Lower[i] + width * random.NextUniform()
                : Toward(i, Start[i], radius * random.NextSigned());
        }
    }

    /// <summary>
    /// A move by a fraction of a variable's size, which slows as it nears a bound and never reaches it.
    /// </summary>
    private double Toward(int i, double from, double fraction)
    {
        double step = fraction * run.Problem.Magnitude(i, from);
        double slack = step > 0 ? run.Problem.Upper[i] - from : from - run.Problem.Lower[i];
        return step == 0 ? from : from + step / (1 + Math.Abs(step) / slack);
    }
}
