using Equilibria.Examples;

// Runs every example, or those named on the command line. The exit code is the number that missed their known answers.
(string Name, Func<bool> Run)[] examples =
[
    ("builder", BuilderExample.Run),
    ("data", DataExample.Run),
    ("simulator", SimulatorExample.Run),
    ("svm", SvmExample.Run),
    ("forecast", ForecastExample.Run),
    ("prices", PriceForecastExample.Run),
    ("worker", WorkerExample.Run),
];
int missed = 0;
foreach (var (name, run) in examples.Where(example => args.Length == 0 || args.Contains(example.Name)))
{
    Console.WriteLine($"--- {name}");
    missed += run() ? 0 : 1;
}
return missed;
