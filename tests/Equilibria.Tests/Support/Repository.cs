namespace Equilibria.Tests.Support;

internal static class Repository
{
    public static string Root { get; } = FindRoot();

    public static string Weather => File("datasets/weather/seattle-weather.csv");

    public static string File(string relative) => Path.Combine(Root, relative);

    public static string Example(string name) => File($"examples/{name}.eqm");

    public static Problem Problem(string example) => Model.Load(Example(example)).Compile();

    private static string FindRoot()
    {
        var folder = new DirectoryInfo(AppContext.BaseDirectory);
        while (!System.IO.File.Exists(Path.Combine(folder.FullName, "Equilibria.sln")))
        {
            folder = folder.Parent ?? throw new DirectoryNotFoundException("This must run inside a checkout.");
        }

        return folder.FullName;
    }
}
