using Xunit;

namespace Equilibria.Tests.Support;

/// <summary>ONNX Runtime needs the locale en_US.UTF-8 to change the case of text, and a small Linux has none.</summary>
public sealed class EnglishLocaleTheoryAttribute : TheoryAttribute
{
    public EnglishLocaleTheoryAttribute()
    {
        bool mayLackIt = OperatingSystem.IsLinux() && Environment.GetEnvironmentVariable("LOCPATH") is null;
        Skip = mayLackIt ? "Needs LOCPATH to name a folder with en_US.UTF-8, as .ci/run makes one" : null;
    }
}
