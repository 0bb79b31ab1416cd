namespace Equilibria.Newton;

/// <summary>
/// Says where the solution would be if H had another value, with bounds and constraints free to come and go. It is the
/// problem linearized at its solution, unless that has sharp kinks: a linear model on one is so steep that it could
/// never leave it, so there the whole model is solved again.
/// </summary>
internal sealed class LocalModel
{
    private readonly LinearSystem system;
    private readonly PathFollower path;
    private readonly Scales scales;
    private readonly Jacobian jacobian;
    private readonly PathFollower solved;
    private readonly ShiftedSystem? shifted;

    public LocalModel(KktSystem of, PathFollower solved)
    {
        jacobian = of.Linearize(solved.Point, solved.Smoothing);
        scales = solved.Scales;
        this.solved = solved;
        if (solved.UsesDenseSteps)
        {
            jacobian.Entries();
        }
        else
        {
            jacobian.RowNorms(scales);
        }

        system = new LinearSystem(of, jacobian, scales);
        path = new PathFollower(system, 1e-9);
        shifted = of.IsSharp ? new ShiftedSystem(of, scales) : null;
    }

    /// <summary>
    /// Solves the model that has the given value at the given point. False if it has no solution nearby.
    /// </summary>
    public bool Solve(ReadOnlySpan<double> origin, ReadOnlySpan<double> value, Span<double> solution)
    {
        origin.CopyTo(system.Origin);
        value.CopyTo(system.Value);
        double residual = PathFollower.NaturalResidual(system, scales, origin, value);
        if (!double.IsFinite(residual))
        {
            return false;
        }

        var search = shifted is null ? path : new PathFollower(shifted, solved.Tolerance);
        search.UsesDenseSteps = solved.UsesDenseSteps;
        shifted?.Match(origin, solved.Smoothing, value);
        if (shifted is null)
        {
            search.Start(origin, 0, value, Math.Clamp(1e-3 * residual, 1e-12, 1e-7), restsBelow: 1e-4 * residual);
        }
        else
        {
            search.Start(origin, Math.Min(residual, 1e-2), value);
        }

        for (int steps = 0; steps < 300 && search.State == PathState.Running; steps++)
        {
            search.Step();
        }

        // The switch to a dense Jacobian changes roundings, so it is kept where a checkpoint saves it.
        solved.UsesDenseSteps = search.UsesDenseSteps;
        search.Solution().CopyTo(solution);
        return search.State == PathState.Solved;
    }

    /// <summary>
    /// The coordinates that differ between solutions. The model is solved again from beside the solution: proximal
    /// steps end at the nearest solution, so whatever does not come back had no reason to.
    /// </summary>
    public List<int> Undetermined(ReadOnlySpan<double> origin, ReadOnlySpan<double> value)
    {
        const double Distance = 1e-2;
        int n = system.Size;
        double[] start = new double[n];
        double[] reached = new double[n];
        origin.CopyTo(system.Origin);

        // What is left of the residual is dropped, so that the solution solves the model exactly; a real push against a
        // bound stays.
        for (int i = 0; i < n; i++)
        {
            double push = value[i] / scales.Map[i];
            double room = (push > 0 ? origin[i] - system.Lower[i] : system.Upper[i] - origin[i]) / scales.Point[i];
            system.Value[i] = Math.Abs(push) > Math.Max(room, 1e-7) && room < 1e-6 ? value[i] : 0;
        }

        path.UsesDenseSteps = solved.UsesDenseSteps;
        for (int side = 1; side >= (n > NewtonSystem.LargestDense ? 1 : -1); side -= 2)
        {
            var random = new RandomSequence(0);
            for (int i = 0; i < n; i++)
            {
                start[i] =
                    system.Value[i] != 0
                        ? origin[i]
                        : Math.Clamp(
                            origin[i] + side * Distance * scales.Point[i] * random.NextProbe(),
                            system.Lower[i],
                            system.Upper[i]
                        );
            }

            path.Start(start, 0, system.Value, 1e-12);
            for (int steps = 0; steps < 100 && path.State == PathState.Running && Away(Distance).Count > 0; steps++)
            {
                path.Step();
            }

            if (path.Residual <= 1e-9)
            {
                foreach (int i in Away(Distance))
                {
                    reached[i] = 1;
                }
            }
        }

        var undetermined = new List<int>();
        for (int i = 0; i < n; i++)
        {
            if (reached[i] > 0)
            {
                undetermined.Add(i);
            }
        }

        return undetermined;
    }

    private List<int> Away(double distance)
    {
        var away = new List<int>();
        for (int i = 0; i < system.Size; i++)
        {
            if (Math.Abs(path.Point[i] - system.Origin[i]) > 0.003 * distance * scales.Point[i])
            {
                away.Add(i);
            }
        }

        return away;
    }
}
