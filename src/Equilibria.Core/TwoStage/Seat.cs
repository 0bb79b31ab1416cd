using Lane = System.Numerics.Vector<double>;
using Vector = System.Numerics.Vector;

namespace Equilibria.TwoStage;

/// <summary>What a pass over the scenarios has measured: three sums under their probabilities, and a maximum.</summary>
internal readonly record struct Reading(double First, double Second, double Third, double Largest)
{
    public static Reading operator +(Reading a, Reading b) =>
        new(a.First + b.First, a.Second + b.Second, a.Third + b.Third, Math.Max(a.Largest, b.Largest));
}

/// <summary>The working memory of one share of the scenarios, and its part of every sum over them.</summary>
internal sealed class Seat(int index, int unknowns, int entries, int firstStage, int complement)
{
    private Lane first;
    private Lane second;
    private Lane third;
    private Lane largest;

    public int Index => index;

    /// <summary>The probabilities of the scenarios at hand.</summary>
    public Lane Weight { get; set; }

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
    public void Note(Lane toFirst, Lane toSecond, Lane toThird, Lane candidate)
    {
        first += Weight * toFirst;
        second += Weight * toSecond;
        third += Weight * toThird;
        largest = Vector.Max(largest, candidate);
    }

    /// <summary>What was noted since the last call.</summary>
    public Reading Take()
    {
        double most = 0;
        for (int lane = 0; lane < Lane.Count; lane++)
        {
            most = Math.Max(most, largest[lane]);
        }

        var reading = new Reading(Vector.Sum(first), Vector.Sum(second), Vector.Sum(third), most);
        first = Lane.Zero;
        second = Lane.Zero;
        third = Lane.Zero;
        largest = Lane.Zero;
        return reading;
    }
}
