using System.Data.Common;
using System.Net;
using System.Security.Cryptography;
using System.Text;
using Equilibria.Worker.Storage;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Http.HttpResults;

namespace Equilibria.Worker.Http;

/// <summary>Stands before every job endpoint: decides who may call, and turns refusals into problem details.</summary>
internal sealed class AccessFilter(WorkerOptions options) : IEndpointFilter
{
    public static bool IsLoopback(string host) =>
        host.Equals("localhost", StringComparison.OrdinalIgnoreCase)
        || (IPAddress.TryParse(host, out var address) && IsLoopback(address));

    public async ValueTask<object?> InvokeAsync(EndpointFilterInvocationContext context, EndpointFilterDelegate next)
    {
        try
        {
            Admit(context.HttpContext);
            return await next(context);
        }
        catch (InputException error)
        {
            return Refuse(context.HttpContext, error);
        }
        catch (BadHttpRequestException error)
        {
            return TypedResults.Problem(error.Message, statusCode: error.StatusCode);
        }
        catch (DbException error)
        {
            return TypedResults.Problem(
                $"the job store cannot be used just now: {StoreException.CauseOf(error)}",
                statusCode: StatusCodes.Status503ServiceUnavailable
            );
        }
    }

    private static bool IsLoopback(IPAddress address) =>
        IPAddress.IsLoopback(address.IsIPv4MappedToIPv6 ? address.MapToIPv4() : address);

    private static ProblemHttpResult Refuse(HttpContext context, InputException error)
    {
        var status = Refusal.StatusOf(error);
        if (status == HttpStatusCode.Unauthorized)
        {
            context.Response.Headers.WWWAuthenticate = "Bearer";
        }

        var place = new Dictionary<string, object?>
        {
            ["file"] = error.File,
            ["line"] = error.Line,
            ["column"] = error.Column,
        };
        return TypedResults.Problem(
            error.Message,
            statusCode: (int)status,
            extensions: error.File is null ? null : place
        );
    }

    private static string GivenKey(IHeaderDictionary headers)
    {
        const string Scheme = "Bearer ";
        string authorization = headers.Authorization.ToString();
        return authorization.StartsWith(Scheme, StringComparison.OrdinalIgnoreCase)
            ? authorization[Scheme.Length..]
            : headers["X-Api-Key"].ToString();
    }

    private static byte[] Hash(string key) => SHA256.HashData(Encoding.UTF8.GetBytes(key));

    /// <summary>
    /// A page in the operator's browser can reach a loopback port. Its requests bear its own Origin, or, once its name
    /// has been rebound to this machine, its own Host. The API serves no pages, so no Origin is ours.
    /// </summary>
    private void Admit(HttpContext context)
    {
        var headers = context.Request.Headers;
        if (headers.Origin.Count > 0)
        {
            throw Refusal.With(HttpStatusCode.Forbidden, "requests from web pages are not served");
        }

        if (string.IsNullOrEmpty(options.ApiKey))
        {
            bool isFromHere = context.Connection.RemoteIpAddress is not { } remote || IsLoopback(remote);
            if (!isFromHere || !IsLoopback(context.Request.Host.Host))
            {
                throw Refusal.With(
                    HttpStatusCode.Forbidden,
                    "without an API key, only requests to localhost from this machine are served"
                );
            }
        }
        else if (!CryptographicOperations.FixedTimeEquals(Hash(GivenKey(headers)), Hash(options.ApiKey)))
        {
            throw Refusal.With(
                HttpStatusCode.Unauthorized,
                "the API key is missing or wrong; the command takes it from the variable Equilibria__ApiKey"
            );
        }
    }
}
