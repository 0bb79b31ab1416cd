namespace Equilibria.Methods.Auto;

/// <summary>The problem linearized near its solution. It says where the solution would be if H had another value, with bounds and constraints free to come and go.</summary>
internal sealed class LocalModel
{
    private readonly LinearSystem system;
    private readonly PathFollower path;
    private readonly Scales scales;
    private readonly Jacobian jacobian;
    private readonly PathFollower solved;

    public LocalModel(KktSystem of, PathFollower solved)
    {
        (jacobian, scales, this.solved) = (of.Linearize(solved.Point, solved.Smoothing), solved.Scales, solved);
        if (solved.UsesDenseSteps) jacobian.Entries();
        system = new LinearSystem(of, jacobian, scales);
        path = new PathFollower(system, 1e-9);
    }

    /// <summary>Solves the linear model that has the given value at the given point. False if it has no solution nearby.</summary>
    public bool Solve(ReadOnlySpan<double> origin, ReadOnlySpan<double> value, Span<double> solution)
    {
        origin.CopyTo(system.Origin);
        value.CopyTo(system.Value);
        double residual = PathFollower.NaturalResidual(system, scales, origin, value);
        if (!double.IsFinite(residual)) return false;
        path.UsesDenseSteps = solved.UsesDenseSteps;
        path.Start(origin, 0, value, Math.Clamp(1e-3 * residual, 1e-12, 1e-7), restsWithin: 0.01);
        for (int steps = 0; steps < 300 && path.State == PathState.Running; steps++) path.Step();
        // The switch to a dense Jacobian changes roundings, so it is kept where a checkpoint saves it.
        solved.UsesDenseSteps = path.UsesDenseSteps;
        path.Solution().CopyTo(solution);
        return path.State == PathState.Solved;
    }

    /// <summary>
    /// The coordinates that differ between solutions. The model is pulled, very weakly, towards a point beside the solution:
    /// only what has no reason to stay follows the pull.
    /// </summary>
    public List<int> Undetermined(KktSystem of, ReadOnlySpan<double> origin, ReadOnlySpan<double> value)
    {
        const double Pull = 1e-7, Distance = 1e-2;
        int n = system.Size;
        double[] weights = new double[n], offsets = new double[n], reached = new double[n];
        var random = new RandomSequence(0);
        for (int i = 0; i < n; i++) (weights[i], offsets[i]) = (Pull * scales.Map[i] / scales.Point[i], Distance * scales.Point[i] * ScaleProbe.Factor(random));
        var pulled = new LinearSystem(of, new Jacobian((direction, result) =>
        {
            jacobian.Multiply(direction, result);
            for (int i = 0; i < n; i++) result[i] += weights[i] * direction[i];
        }, n, of.Team), scales);
        origin.CopyTo(pulled.Origin);
        var search = new PathFollower(pulled, 1e-12) { UsesDenseSteps = solved.UsesDenseSteps };
        foreach (double side in (double[])[1, -1])
        {
            // What is left of the residual is dropped, so that it cannot be taken for the pull; a real push against a bound stays.
            for (int i = 0; i < n; i++)
            {
                double push = value[i] / scales.Map[i], room = (push > 0 ? origin[i] - system.Lower[i] : system.Upper[i] - origin[i]) / scales.Point[i];
                pulled.Value[i] = (Math.Abs(push) > Math.Max(room, 1e-7) && room < 1e-6 ? value[i] : 0) - side * weights[i] * offsets[i];
            }
            search.Start(origin, 0, pulled.Value, restsWithin: 0.3);
            for (int steps = 0; steps < 40 && search.State == PathState.Running; steps++) search.Step();
            for (int i = 0; i < n; i++) reached[i] = Math.Max(reached[i], Math.Abs(search.Point[i] - origin[i]) / (Distance * scales.Point[i]));
        }
        var undetermined = new List<int>();
        for (int i = 0; i < n; i++)
            if (reached[i] > 0.01) undetermined.Add(i);
        return undetermined;
    }
}
