using System;
using System.Threading;
using Sbvm.Interop;

namespace Sbvm
{
    /// <summary>Something of the native library's. Dispose of it; the finalizer is only a last resort.</summary>
    public abstract class Resource : IDisposable
    {
        long handle;

        internal Resource() { }

        ~Resource() { Release(); }

        internal ulong Handle
        {
            get
            {
                if (handle == 0) throw new ObjectDisposedException(GetType().Name);
                return (ulong)handle;
            }
            set { handle = (long)value; }
        }

        public void Dispose()
        {
            Release();
            GC.SuppressFinalize(this);
        }

        void Release()
        {
            long taken = Interlocked.Exchange(ref handle, 0);
            if (taken != 0) Free((ulong)taken);
        }

        internal abstract void Free(ulong taken);

        /// <summary>Every call ends here, so the finalizer cannot run during one.</summary>
        internal void Check(SbvmStatus status)
        {
            SbvmException.Check(status);
            GC.KeepAlive(this);
        }
    }
}
