using System.Data.Common;
using Microsoft.Extensions.Diagnostics.HealthChecks;

namespace Equilibria.Worker.Storage;

internal sealed class StoreHealth(JobStore store) : IHealthCheck
{
    public Task<HealthCheckResult> CheckHealthAsync(
        HealthCheckContext context,
        CancellationToken cancellationToken = default
    ) =>
        Task.Run(
                () =>
                {
                    try
                    {
                        store.Status("");
                        return HealthCheckResult.Healthy();
                    }
                    catch (DbException)
                    {
                        return HealthCheckResult.Unhealthy("the job store does not answer");
                    }
                },
                cancellationToken
            )
            .WaitAsync(cancellationToken);
}
