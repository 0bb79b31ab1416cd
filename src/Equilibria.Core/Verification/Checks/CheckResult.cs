namespace Equilibria.Verification.Checks;

/// <summary>One piece of evidence for or against a status. It passes if its figure is within its limit.</summary>
/// <param name="Name">What was checked.</param>
/// <param name="Figure">What was measured. NaN fails.</param>
/// <param name="Limit">The largest figure that passes.</param>
/// <param name="Complaint">What is wrong, in words. It is asked for only if the check fails.</param>
internal sealed record CheckResult(string Name, double Figure, double Limit, Func<string> Complaint)
{
    public bool Passes => Figure <= Limit;
}
