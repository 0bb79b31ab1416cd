using System.Runtime.CompilerServices;
using Lane = System.Numerics.Vector<double>;
using Vector = System.Numerics.Vector;

namespace Equilibria.Kkt.TwoStage;

/// <summary>What a pass over the scenarios has measured: three sums under their probabilities, and a maximum.</summary>
internal readonly record struct Reading(double First, double Second, double Third, double Largest)
{
    public static Reading operator +(Reading a, Reading b) =>
        new(a.First + b.First, a.Second + b.Second, a.Third + b.Third, Math.Max(a.Largest, b.Largest));
}

/// <summary>The working memory of one share of the scenarios, and its part of every sum over them.</summary>
internal sealed class Seat(int index, int unknowns, int entries, int firstStage, int complement)
{
    /// <summary>
    /// The reading so far, and then the weight. A class with vectors for fields would not be precompiled.
    /// </summary>
    private readonly Lane[] held = new Lane[5];

    public int Index => index;

    /// <summary>The probabilities of the scenarios at hand.</summary>
    public ref Lane Weight => ref held[4];

    /// <summary>Their Jacobians' entries.</summary>
    public Lane[] Entries { get; } = new Lane[entries];

    /// <summary>The size of each of their unknowns, the first stage's included.</summary>
    public Lane[] Sizes { get; } = new Lane[unknowns];

    /// <summary>What a method adds to the diagonal of the stage at hand.</summary>
    public Lane[] Diagonal { get; } = new Lane[unknowns];

    public Lane[] LeastPivots { get; } = new Lane[unknowns];

    /// <summary>Zeros between two factorizations.</summary>
    public Lane[] Work { get; } = new Lane[unknowns];

    /// <summary>Sums for the first stage's rows: their values or right sides, and their sizes.</summary>
    public Lane[] Rows { get; } = new Lane[firstStage];

    public Lane[] Reach { get; } = new Lane[firstStage];
    public Lane[] Complement { get; } = new Lane[complement];

    /// <summary>Adds to the pass's <see cref="Reading"/>.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Note(Lane toFirst, Lane toSecond, Lane toThird, Lane candidate)
    {
        held[0] += Weight * toFirst;
        held[1] += Weight * toSecond;
        held[2] += Weight * toThird;
        held[3] = Vector.Max(held[3], candidate);
    }

    /// <summary>What was noted since the last call.</summary>
    public Reading Take()
    {
        double most = 0;
        for (int lane = 0; lane < Lane.Count; lane++)
        {
            most = Math.Max(most, held[3][lane]);
        }

        var reading = new Reading(Vector.Sum(held[0]), Vector.Sum(held[1]), Vector.Sum(held[2]), most);
        Array.Clear(held);
        return reading;
    }
}
