[assembly: System.Runtime.CompilerServices.IgnoresAccessChecksTo("Microsoft.ML.Core")]

namespace System.Runtime.CompilerServices;

/// <summary>
/// The runtime knows this attribute by its name, but no library declares it. See MlNetInternals.targets.
/// </summary>
[AttributeUsage(AttributeTargets.Assembly)]
internal sealed class IgnoresAccessChecksToAttribute(string assemblyName) : Attribute
{
    public string AssemblyName => assemblyName;
}
