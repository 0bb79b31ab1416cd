using Equilibria.Kkt;
using Equilibria.Modeling.Compilation;
using Equilibria.Problems;
using Equilibria.Runtime;
using Equilibria.Sampling;

namespace Equilibria.Algorithms.Auto.OneStage;

/// <summary>
/// The sample of the sample average approximation (Shapiro, Dentcheva and Ruszczyński 2009, chapter 5), and how large
/// it is.
/// </summary>
internal sealed class SaaSample(Run run, KktSystem system)
{
    public const int Fewest = 16;

    /// <summary>The instructions that the first sample, and any sample, may add to a Newton step.</summary>
    private const double FirstWork = 4e6;

    private const double MostWork = 4e8;

    private const int UsualLeast = 256;
    private const int FirstMost = 8192;

    /// <summary>About how many passes over the sample a solve takes for each column of its Jacobian.</summary>
    private const double PassesPerColumn = 60;

    /// <summary>Values, trial steps and kinks' widths take as many passes as this many more columns.</summary>
    private const int OtherColumns = 6;

    /// <summary>A sample that needs no passes gets one part in this many of a budget.</summary>
    private const int BudgetParts = 8;

    /// <summary>
    /// The samples within a kink's smoothing band that estimate a Jacobian of one variable well enough.
    /// </summary>
    private const double SamplesInBand = 60;

    /// <summary>Each new sample has this many times the points in those bands.</summary>
    private const double BandGrowth = 1.5;

    /// <summary>A sample that did not serve grows by this factor, which halves its error.</summary>
    private const int Growth = 4;

    /// <summary>
    /// With random kinks it grows by at least this, and mostly by what their smoothing bands ask for.
    /// </summary>
    private const int GrowthWithKinks = 2;

    /// <summary>A Newton step takes a pass for each column, and these for its value and its trial point.</summary>
    private const double PassesBesideColumns = 2;

    /// <summary>A sample that is averaged once is shared by about ten steps.</summary>
    private const double FractionOfOnePass = 0.1;

    /// <summary>The run plans again at the solution on a sample, which must stay as they were.</summary>
    private readonly SamplePlanner planner = new(run, Quantity.Map);

    private long size;
    private int drawn;

    public long Size => size;

    /// <summary>How many samples there have been.</summary>
    public int Drawn => drawn;

    public double FirstSize => Math.Clamp(FirstWork / Cost, UsualLeast, FirstMost);

    private int Columns => Math.Min(system.Variables, SolverSettings.LargestDenseOrder);

    /// <summary>The instructions that one sample adds to each Newton step.</summary>
    private double Cost =>
        run.Oracle.SampleCost * (run.Oracle.NeedsPass ? PassesBesideColumns + Columns : FractionOfOnePass);

    /// <summary>What each point of the sample is expected to cost of the budget.</summary>
    public static double EvaluationsPerSample(Run run) =>
        run.Oracle.NeedsPass
            ? PassesPerColumn * (Math.Min(run.Problem.Dimension, SolverSettings.LargestDenseOrder) + OtherColumns)
            : BudgetParts;

    /// <summary>The samples that put enough within the kinks' smoothing bands at a point.</summary>
    public double SizeForJacobian(ReadOnlySpan<double> z)
    {
        const double LeastFraction = 1e-3;
        double fraction = run.Problem.IsSimulated
            ? 2 * system.Widths.DifferenceStep
            : system.Widths.FractionInBands(z, system.Samples);
        return SamplesInBand
            * Math.Sqrt(system.Variables)
            * Math.Pow(BandGrowth, drawn)
            / Math.Max(LeastFraction, fraction);
    }

    /// <summary>
    /// The size after a sample that did not serve. Where its kinks were only smoothed too much, it need not grow.
    /// </summary>
    public double NextSize(ReadOnlySpan<double> z, bool wasQuiet) =>
        system.Conditions.Kinks.AnyRandom
            ? Math.Max(wasQuiet ? size : GrowthWithKinks * size, SizeForJacobian(z))
            : Growth * size;

    /// <summary>Draws a new sample, as near the wanted size as work and the budget allow.</summary>
    public void Draw(double wanted)
    {
        double evaluationsPerSample = EvaluationsPerSample(run);
        double affordable = Math.Min(
            Math.Max(UsualLeast, MostWork / Cost),
            run.Counter.Remaining / evaluationsPerSample
        );
        long least = Math.Min(run.MapPlanner.Plan.LeastCount, (long)(run.Counter.Remaining / evaluationsPerSample));
        size = Sizes.PowerOfTwo(Math.Max(Math.Max(Fewest, least), Math.Min(wanted, affordable)));
        drawn++;
        planner.Follow(run.MapPlanner);
        Install();
        run.Draw(size);
    }

    public void Transfer(Archive archive)
    {
        archive.Transfer("size", ref size);
        archive.Transfer("drawn", ref drawn);
        archive.Section("planner", planner.Transfer);
        if (archive.IsReading && size > 0)
        {
            Install();
        }
    }

    private void Install() => system.Samples = SampleSet.Scrambled(run.Key(Purpose.Saa, drawn), size, planner.Plan);
}
