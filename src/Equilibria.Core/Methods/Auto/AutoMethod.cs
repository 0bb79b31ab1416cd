using Equilibria.Certificates;
using Equilibria.Modeling.Compilation;
using Equilibria.Newton;
using Equilibria.Numerics;
using Equilibria.Problems;
using Equilibria.Running;
using Equilibria.Sampling;
using static System.FormattableString;

namespace Equilibria.Methods.Auto;

/// <summary>
/// The method that needs no tuning. Newton's method solves the problem itself where its expectations can be summed
/// exactly, and otherwise a model of it on one modest sample, which <see cref="Refinement"/> then sharpens. Last, the
/// players' best responses are sought; if one gains, the run starts again from there.
/// </summary>
internal sealed class AutoMethod : Method
{
    private const int MostRestarts = 4;
    private const int MostModels = 16;

    private readonly KktSystem system;
    private readonly PathFollower path;
    private readonly Refinement? refinement;
    private readonly bool isReference;
    private readonly double[] start;
    private LocalModel? local;
    private Finding? finding;
    private long modelSamples;
    private int phase;
    private int models;
    private int restarts;
    private int divergences;

    /// <summary>As a reference for another method's point, it only says where the nearest equilibrium is.</summary>
    public AutoMethod(Run run, bool isReference = false)
        : base(run)
    {
        this.isReference = isReference;
        start = [.. run.Start];
        system = new KktSystem(run, run.Oracle);
        path = new PathFollower(
            system,
            !run.Problem.IsSampled ? run.Tolerance : run.Tolerance * (run.Problem.Kinks.AnyFixed ? 1e-4 : 0.03)
        );
        refinement = run.Problem.IsSampled ? new Refinement(run, system, path) : null;
    }

    private enum Phase
    {
        Starting,
        Solving,
        Refining,
        Verifying,
    }

    public override ReadOnlySpan<double> Point => SoFar().AsSpan(0, system.Variables);

    public override double Progress =>
        Run.HasBudget && refinement is not null ? base.Progress
        : refinement is null ? path.Progress
        : Current < Phase.Refining && models < 2 ? 0
        : refinement.Progress;

    public override double Error => Current == Phase.Starting ? double.NaN : refinement?.Width ?? path.Residual;

    private Phase Current
    {
        get => (Phase)phase;
        set => phase = (int)value;
    }

    /// <summary>What this method does with a problem, in words.</summary>
    public static string Describe(Problem problem) =>
        "smoothing Newton"
        + (problem.Kinks.Count > 0 ? " with smoothed kinks" : "")
        + (
            problem.IsSimulated ? ", refined on growing independent samples"
            : problem.IsSampled ? ", refined on growing scrambled Sobol samples"
            : problem.IsRandom ? " on the exact average of all scenarios"
            : ""
        );

    public override bool Step()
    {
        switch (Current)
        {
            case Phase.Starting:
                Begin();
                break;
            case Phase.Solving when path.State == PathState.Running:
                path.Step();
                break;
            case Phase.Solving:
                Solved();
                break;
            case Phase.Refining when refinement!.State == RefinementState.Finished:
                Current = Phase.Verifying;
                break;
            case Phase.Refining when refinement.State == RefinementState.NeedsBetterModel:
                Remodel();
                break;
            case Phase.Refining:
                refinement.Step(Local());
                break;
            default:
                Verify();
                break;
        }

        return finding is null;
    }

    public override Finding Conclude(Ending ending)
    {
        if (finding is not null)
        {
            return finding;
        }

        // Cut short, the last full pass still gives honest intervals, except where they would have needed probing.
        bool bounded =
            refinement is not null
            && double.IsFinite(refinement.Width)
            && !Run.Problem.Kinks.AnyRandom
            && !Run.Problem.IsSimulated;
        return new Finding(
            ending == Ending.BudgetSpent && !Run.StopsAtTolerance ? SolveStatus.Completed : SolveStatus.Stopped,
            SoFar()
        )
        {
            HalfWidths = bounded ? refinement!.HalfWidths : null,
            Residual = Current == Phase.Starting || refinement is not null ? null : path.Residual,
        };
    }

    public override void Transfer(Archive archive)
    {
        archive.Transfer(start);
        archive.Transfer(ref modelSamples);
        archive.Transfer(ref phase);
        archive.Transfer(ref models);
        archive.Transfer(ref restarts);
        archive.Transfer(ref divergences);
        system.Transfer(archive);
        path.Transfer(archive);
        refinement?.Transfer(archive);
        if (archive.IsReading && modelSamples > 0)
        {
            system.Samples = ModelSample();
        }
    }

    private Span<double> Best() =>
        refinement is not null && double.IsFinite(refinement.Width) || Current > Phase.Solving && refinement is not null
            ? refinement.Point
            : path.Solution();

    /// <summary>
    /// Newton's iterates meet the constraints only in the limit, so one taken on the way is projected, where that is
    /// cheap.
    /// </summary>
    private double[] SoFar()
    {
        double[] z = Current == Phase.Starting ? system.Extend(start) : [.. Best()];
        if (
            system.Size > system.Variables
            && Run.Problem.Set() is { IsCostly: false } set
            && Run.Problem.CoupledConstraint() is null
        )
        {
            set.Project(z.AsSpan(0, system.Variables));
        }

        return z;
    }

    private LocalModel Local()
    {
        using var _ = Run.Meter.Unmetered();
        return local ??= new LocalModel(system, path);
    }

    private SampleSet ModelSample() => SampleSet.Scrambled(Run.Key(Purpose.Model, models), modelSamples);

    private void Begin()
    {
        if (refinement is not null)
        {
            DrawModel(
                Math.Pow(16, divergences)
                    * Math.Max(Math.Clamp(4e6 / ModelCost, 256, 8192), 10 / Run.Problem.RarestEvent)
            );
        }

        double[] x = start;
        double[] z = system.Extend(x);
        double[] h = new double[z.Length];
        var random = new RandomSequence(0);

        // A map may be undefined at the first guess, as log(x) is at 0. Points nearby are tried before that is called a
        // mistake.
        for (int attempt = 0; ; attempt++)
        {
            system.Evaluate(z, system.Samples, Smoothing.None, 0, h);
            if (Kernels.AllFinite(h))
            {
                path.Start(z, PathFollower.Cold);
            }

            if (Kernels.AllFinite(h) && path.State != PathState.Undefined)
            {
                break;
            }

            if (attempt == 60)
            {
                throw Diagnosis.NotFinite(
                    Run.Problem,
                    x,
                    system.Samples,
                    0,
                    "; give bounds, or a start, at which it is defined"
                );
            }

            double reach = Math.Pow(10, attempt % 6 - 2);
            for (int i = 0; i < x.Length; i++)
            {
                double step =
                    Problem.Magnitude(x[i], system.Lower[i], system.Upper[i])
                    * reach
                    * (attempt < 12 ? 1 - attempt / 6 * 2 : random.NextProbe());
                double room = step > 0 ? system.Upper[i] - x[i] : x[i] - system.Lower[i];
                z[i] = x[i] + step / (1 + Math.Abs(step) / room);
            }
        }

        Current = Phase.Solving;
    }

    /// <summary>The instructions that one sample of the model adds to each Newton step.</summary>
    private double ModelCost =>
        Run.Oracle.SampleCost
        * (Run.Oracle.NeedsPass ? 2.0 + Math.Min(system.Variables, NewtonSystem.AlwaysDense) : 0.1);

    private void DrawModel(double wanted)
    {
        double perSample = Run.Oracle.NeedsPass ? 60.0 * (Math.Min(system.Variables, NewtonSystem.AlwaysDense) + 6) : 8;
        modelSamples = Math.Max(
            16,
            Sizes.PowerOfTwo(
                Math.Min(Math.Min(wanted, Math.Max(256, 4e8 / ModelCost)), (Run.Meter.Remaining) / perSample)
            )
        );
        models += 1;
        local = null;
        system.Samples = ModelSample();
        Run.Draw(modelSamples);
    }

    private void Solved()
    {
        // A small sample can be unbounded where the expectation is not.
        if (path.State == PathState.Diverged && refinement is not null && divergences++ < 2)
        {
            Current = Phase.Starting;
        }
        else if (path.State == PathState.Diverged)
        {
            finding = Diverged();
        }
        else if (refinement is null)
        {
            Current = Phase.Verifying;
        }
        else if (models == 1 && SamplesForJacobian() > 2 * modelSamples && !Run.HasBudget)
        {
            Resolve(SamplesForJacobian());
        }
        else
        {
            Run.Meter.Spend(
                Run.Oracle.NeedsPass ? modelSamples * Math.Min(system.Variables, NewtonSystem.AlwaysDense) : 1
            );
            refinement.Begin();
            Current = Phase.Refining;
        }
    }

    private double SamplesForJacobian() =>
        60
        * Math.Sqrt(system.Variables)
        * Math.Pow(1.5, models)
        / system.Widths.Share(path.Point.AsSpan(0, system.Variables), path.Smoothing, system.Samples);

    /// <summary>
    /// The local model did not describe the fresh samples: it was too noisy, or its kinks were blurred over a real
    /// jump.
    /// </summary>
    private void Remodel()
    {
        if (models >= MostModels)
        {
            finding = new Finding(SolveStatus.Stopped, [.. path.Solution()])
            {
                Message =
                    "progress stalled: fresh samples keep moving the solution, "
                    + "so the problem may be too flat, or its samples too heavy-tailed",
            };
            return;
        }

        system.Widths.Bandwidth /= Run.Problem.IsSimulated ? 1.5 : 3;
        Resolve(Run.Problem.Kinks.AnyRandom ? Math.Max(2 * modelSamples, SamplesForJacobian()) : 4 * modelSamples);
    }

    private void Resolve(double samples)
    {
        double[] z = [.. path.Point];
        double[] h = [.. path.Value];
        DrawModel(samples);
        path.Start(z, Math.Min(1e-3, system.Widths.Bandwidth / 10), h);
        if (path.State == PathState.Undefined)
        {
            throw Diagnosis.NotFinite(Run.Problem, z, system.Samples, 0);
        }

        Current = Phase.Solving;
    }

    private Finding Diverged()
    {
        int i = path.Runaway;
        return i >= system.Variables
            ? new Finding(SolveStatus.Stopped, [.. path.Solution()])
            {
                Message =
                    $"the multiplier of {Run.Problem.Model.Constraints[i - system.Variables].Name} "
                    + "grows without limit: the constraint leaves no room inside it",
            }
            : Finding.Diverged(Run.Problem, [.. path.Solution()], i);
    }

    private void Verify()
    {
        using var _ = Run.Meter.Checking();
        bool met = refinement is null
            ? path.State == PathState.Solved
            : refinement.IsChecked && refinement.Width <= Run.Tolerance;
        var found = new Finding(
            refinement is not null && !Run.StopsAtTolerance ? SolveStatus.Completed
                : met ? SolveStatus.Converged
                : SolveStatus.Stopped,
            Reported(out double residual)
        )
        {
            HalfWidths = refinement is null
                ? met
                    ? new double[system.Size]
                    : null
                : refinement.IsChecked
                    ? [.. refinement.HalfWidths]
                    : null,
            Residual = residual,
            Scales = path.Scales,
        };
        if (found.Status == SolveStatus.Stopped)
        {
            found.Message = refinement?.Shortfall ?? Invariant($"progress stalled at a residual of {residual:G2}");
        }

        found.Outcomes = (found.HalfWidths, refinement) switch
        {
            (null, _) => Outcomes.At(Run, found.Point),
            (_, null) => Outcomes.AtExact(Run, found.Point),
            _ => ReplicatedOutcomes.Of(Run, found.Point, refinement),
        };

        // Built afresh, as a resumed run would have to, so that the two count the same evaluations.
        local = null;
        if (found.HalfWidths is not null)
        {
            found.NoteUndetermined(Run.Problem, Local().Undetermined(path.Point, path.Value));
        }

        if (
            !isReference
            && Certificate.Examine(Run, found, refinement?.Width ?? Math.Max(residual, Run.Tolerance)) is { } better
        )
        {
            better.CopyTo(start, 0);
            if (Array.FindIndex(better, value => Math.Abs(value) > Problem.Escape) is >= 0 and int runaway)
            {
                found = Finding.Diverged(Run.Problem, found.Point, runaway, better);
            }
            else if (restarts++ < MostRestarts)
            {
                Current = Phase.Starting;
                local = null;
                return;
            }
        }

        finding = found;
    }

    /// <summary>
    /// The point to report, which lies on its bounds unless the map is undefined there, and the residual at it on
    /// samples that had no part in finding it.
    /// </summary>
    private double[] Reported(out double residual)
    {
        double[] z = [.. Best()];
        double[] h = new double[z.Length];
        var fresh = refinement is null
            ? system.Samples
            : SampleSet.Scrambled(
                Run.Key(Purpose.Residual, restarts),
                Math.Max(refinement.Count, Math.Clamp(4 * refinement.Count, 256, 1 << 15)),
                keptValues: 0
            );
        system.Evaluate(z, fresh, Smoothing.Fixed, path.Smoothing, h);
        residual = PathFollower.NaturalResidual(system, path.Scales, z, h);
        if (
            refinement is not null
                ? Kernels.AllFinite(h)
                : Kernels.AllFinite(h) && residual <= Math.Max(Run.Tolerance, path.Residual)
        )
        {
            return z;
        }

        for (int i = 0; i < z.Length; i++)
        {
            if (z[i] == system.Lower[i] || z[i] == system.Upper[i])
            {
                z[i] = path.Point[i];
            }
        }

        system.Evaluate(z, fresh, Smoothing.Fixed, path.Smoothing, h);
        residual = PathFollower.NaturalResidual(system, path.Scales, z, h);
        return z;
    }
}
