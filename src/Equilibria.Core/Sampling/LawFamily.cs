namespace Equilibria.Sampling;

/// <summary>The laws whose distribution function a model's graph can state.</summary>
internal enum LawFamily
{
    Other,
    Normal,
    LogNormal,
    Uniform,
    Weibull,

    /// <summary>No law: each scenario holds the bandwidth of a kernel for a sample of its size.</summary>
    Bandwidth,
}
